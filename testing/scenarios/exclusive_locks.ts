import { CancellationTokenSource, Mutex, SpinLock } from "@interlock/sync";
import { increment, lockSteps, scenario } from "../explorer/mod.ts";
import { bothForms, cancel, impatient } from "../explorer/waits.ts";
import { sharedWords } from "../support.ts";
import mutex from "./mutex.ts";

function cancelled(Lock) {
  return scenario({
    ...mutex,
    create: () => ({
      mutex: new Lock(),
      count: sharedWords(1),
      source: new CancellationTokenSource(),
    }),
    operations: {
      ...mutex.operations,
      ...bothForms("hold", {
        weight: 6,
        run: ({ mutex, count }, wait) => wait(mutex, "run", () => increment(count)),
        model: [impatient(lockSteps.acquire), lockSteps.increment, lockSteps.release],
      }),
      cancel: { ...cancel, weight: 3 },
    },
  });
}

export const cancelledMutex = cancelled(Mutex);
export const spinLock = cancelled(SpinLock);
