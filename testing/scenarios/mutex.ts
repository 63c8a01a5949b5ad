import { Mutex } from "@interlock/sync";
import { increment, type LockState, lockSteps, type Random, scenario } from "../explorer/mod.ts";
import { sharedWords } from "../support.ts";

const { acquire, tryAcquire, release, recover } = lockSteps;
const hold = [acquire, lockSteps.increment, release];
const patience = (random: Random) => ({ timeout: random.pick([undefined, undefined, 0, 5]) });

export default scenario({
  create: () => ({ mutex: new Mutex(), count: sharedWords(1) }),
  initial: (): LockState => ({ holder: undefined, count: 0 }),
  operations: {
    runSync: {
      weight: 4,
      argument: patience,
      run: ({ mutex, count }, options) => mutex.runSync(() => increment(count), options),
      model: hold,
    },
    run: {
      weight: 4,
      overlaps: true,
      argument: patience,
      run: ({ mutex, count }, options) => mutex.run(() => increment(count), options),
      model: hold,
    },
    tryLock: {
      run({ mutex, count }) {
        using guard = mutex.tryLock();
        return guard ? increment(count) : "busy";
      },
      model: hold.with(0, tryAcquire),
    },
    isLocked: { run: ({ mutex }) => mutex.isLocked, model: (lock) => lock.holder !== undefined },
    recover: { run: ({ mutex }) => mutex.recover(), model: recover },
  },
  last: ["recover", "runSync"],
  kill: true,
});
