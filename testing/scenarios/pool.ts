// The worker pool. `together` runs the pool's own code on both sides. Only what the explorer cannot
// simulate is replaced: the jobs' memory is made in advance, and an announcement is a shared flag.

import { parallelFor, pipeline } from "@interlock/pipeline";
import { CancellationToken } from "@interlock/sync";
import { Futex, isDead, park, self } from "@interlock/sync/internal";
import { CallQueue } from "../../pipeline/pool/calls/call_queue.ts";
import { CallWindow } from "../../pipeline/pool/calls/call_window.ts";
import { Job, type JobDescriptor, type JobSettings } from "../../pipeline/pool/job.ts";
import { grantLease, Lease, revokeLease } from "../../pipeline/pool/lease.ts";
import { PoolState } from "../../pipeline/pool/pool_state.ts";
import { SlotRing } from "../../pipeline/pool/slot_ring.ts";
import { NO_POSITION } from "../../pipeline/pool/work_stealing_range.ts";
import { WorkerLoop } from "../../pipeline/pool/worker/worker_loop.ts";
import { WorkerSet } from "../../pipeline/pool/worker_set.ts";
import { PoolTask } from "../../pipeline/pool_task.ts";
import { BLOCKED, scenario } from "../explorer/mod.ts";
import type { Random } from "../explorer/random.ts";

const POSITIONS = [0, 1, 2, 3, 4, 5, 6, 7];

/** Takes positions as a stage's worker does, until it gets one that no other has claimed. */
function claimNext(claims: Int32Array, take: () => number): number {
  for (;;) {
    const position = take();
    if (position === NO_POSITION || Atomics.exchange(claims, position, 1) === 0) return position;
  }
}

function rangeScenario(source: "range" | "stage") {
  const mayRepeat = source === "stage";
  const next: typeof claimNext = mayRepeat ? claimNext : (_, take) => take();
  return scenario({
    create() {
      const state = new PoolState(4);
      const job = Job.create(state, { source, concurrency: 4 } as JobSettings);
      job.range.offer(POSITIONS.length);
      const claims = new Int32Array(new SharedArrayBuffer(POSITIONS.length * 4));
      return { state, job: job.descriptor, claims };
    },
    initial: () => [...POSITIONS],
    operations: {
      take: {
        argument: (random) => random.pick([1, 2, 3, POSITIONS.length]),
        run: ({ state, job, claims }, size, { thread, local }) =>
          next(claims, () => (local.range ??= new Job(state, job).range).take(thread, size)),
        // It finds nothing while the last positions are on their way into another worker's block.
        model: (left, _, { choose }) => left.splice(choose(left.length + 1), 1)[0] ?? NO_POSITION,
      },
      takeRest: {
        weight: 0,
        run({ state, job, claims }) {
          const { range } = new Job(state, job);
          const taken = [];
          while (range.hasOffer) taken.push(next(claims, () => range.take(0, 2)));
          // Where positions repeat, the last ones on offer may all have been claimed.
          if (mayRepeat && taken.at(-1) === NO_POSITION) taken.pop();
          return taken.sort();
        },
        model: (left) => left,
      },
    },
    last: ["takeRest"],
  });
}

/** Each position is taken once, and those that are left in blocks can be taken by anyone. */
export const range = rangeScenario("range");

/** A stage's range may repeat a position, but loses none. */
export const repeatingRange = rangeScenario("stage");

/** Once a lease is known to be revoked, its worker writes nothing more. */
export const lease = scenario({
  create() {
    const state = new PoolState(1);
    grantLease(state, 0, 1);
    return { state, writes: new Int32Array(new SharedArrayBuffer(4)) };
  },
  initial: () => ({ writes: 0, isRevoked: false }),
  program: () => [["write", "write", "write"], ["revoke", "revoke"]],
  operations: {
    write: {
      run({ state, writes }, _, { local }) {
        const lease: Lease = local.lease ??= new Lease(state, 0, 1);
        if (!lease.enter()) return false;
        Atomics.add(writes, 0, 1);
        lease.leave();
        return true;
      },
      model: (state, _, { choose }) => !state.isRevoked && choose(2) === 1 && ++state.writes > 0,
    },
    revoke: {
      run: ({ state, writes }) => revokeLease(state, 0) ? Atomics.load(writes, 0) : "inside",
      model(state, _, { choose }) {
        if (choose(2) === 1) return "inside";
        state.isRevoked = true;
        return state.writes;
      },
    },
  },
});

const WORKERS = [0, 1];
const ITEMS = [0, 1, 2];
const SOURCES = ["calls", "stage", "range"] as const;

// Words:
//   EVENTS     the eventcount of announcements
//   THREADS    each worker's thread id
//   ANNOUNCED  for each source, 1 once its job may be read
//   STARTS     for each source and item, how often its task was started
const EVENTS = 0;
const THREADS = 1;
const ANNOUNCED = THREADS + WORKERS.length;
const STARTS = ANNOUNCED + SOURCES.length;

type Pool = ReturnType<typeof createPool>;

function createPool(random: Random) {
  const state = new PoolState(WORKERS.length);
  const [concurrency, capacity] = [random.int(1, 2), 2];
  const calls =
    new CallWindow(state, { capacity: 2 + 2 * 64 + 2, concurrency: WORKERS.length }).job;
  const stage = Job.create(state, {
    ...{ source: "stage", task: "stage", kind: "map", concurrency, capacity, timeout: Infinity },
    ...{ input: "any", output: "any", onFailure: "handOverPermit" },
    ...{ isStoppable: false, isReducing: false },
  } as JobSettings, new SharedArrayBuffer(SlotRing.bytesFor(state, capacity)));
  const loop = Job.create(state, { source: "range", task: "range", from: 0, concurrency });
  return {
    state,
    concurrency,
    capacity,
    jobs: [calls, stage, loop].map(({ descriptor }): JobDescriptor => descriptor),
    token: new CancellationToken(),
    words: new Int32Array(new SharedArrayBuffer((STARTS + SOURCES.length * ITEMS.length) * 4)),
    /** The item whose first try in the stage throws, if any. */
    flaky: random.int(0, 2 * ITEMS.length),
    isStageAsync: random.pick([false, true]),
  };
}

function announcements({ state, words }: Pool): Futex {
  return new Futex({ id: `${state.handle.id}/announcements` }, words, EVENTS);
}

/** Resolves once the pool's own wait on `futex` has ended, since waits are served in order. */
function afterStandingWait(futex: Futex): Promise<unknown> {
  return park({ name: "end", futex, attempt: () => true });
}

async function serve(pool: Pool, worker: number): Promise<void> {
  const { state, words, jobs, token } = pool;
  const count = (source: number, n: number): number =>
    Atomics.add(words, STARTS + source * ITEMS.length + n, 1);
  function stage(n: number): number {
    if (count(1, n) === 0 && n === pool.flaky) throw "flaky";
    return n + 20;
  }
  const api = {
    call: (n: number) => (count(0, n), n + 10),
    stage: pool.isStageAsync ? (n: number) => Promise.resolve(n).then(stage) : stage,
    range: (n: number) => count(2, n),
  };
  Atomics.store(words, THREADS + worker, self.id);
  const loop = new WorkerLoop(api, { state, worker, generation: 1 });
  loop.start();
  const served = [];
  for (const [source, job] of jobs.entries()) {
    const attempt = () => Atomics.load(words, ANNOUNCED + source) === 1 || undefined;
    await park({ name: "message", futex: announcements(pool), attempt });
    served.push(loop.serve(job, { token }));
  }
  await Promise.all(served);
  await afterStandingWait(state.events);
}

/** A worker set whose workers are the explorer's threads, and are not replaced. */
function simulatedWorkers(pool: Pool): WorkerSet {
  const { state, words, jobs } = pool;
  const indexOf = ({ source }: JobSettings): number => SOURCES.indexOf(source);
  Job.create = (_, settings) => new Job(state, jobs[indexOf(settings)]) as never;
  function send([, job]: [string, JobDescriptor]): void {
    Atomics.store(words, ANNOUNCED + indexOf(job.settings), 1);
    announcements(pool).notify();
  }
  const workers = new WorkerSet("", { size: 2, killAfter: Infinity, onWorkerError() {} });
  const slots = WORKERS.map(() => ({ isRunning: true, isEmpty: false, send }));
  return Object.assign(workers, { state, slots, rentRing: () => jobs[1].ring });
}

/** Runs calls, a stage and a loop at once, and returns what is wrong with their outcomes. */
async function runAll(pool: Pool): Promise<string[]> {
  const { words, concurrency, capacity } = pool;
  const { create } = Job;
  const workers = simulatedWorkers(pool);
  const task = (name: string) =>
    new PoolTask<number, unknown>({ workers, name, context: 0, input: undefined, output: "any" });
  const queue = new CallQueue(workers, { concurrency: 1, maxQueue: Infinity });
  const work = Promise.allSettled([
    ...ITEMS.map((n) => queue.run("call", n, { priority: -n })),
    pipeline(ITEMS).map(task("stage"), { concurrency, capacity, retries: 2 }).toArray(),
    parallelFor(0, ITEMS.length, task("range"), { concurrency }),
  ]);
  Job.create = create;

  // The watchdog has every wait look again after a death.
  let isOver = false, deaths = 0;
  function attempt(): true | undefined {
    const worker = WORKERS.find((each) => isDead(Atomics.load(words, THREADS + each)));
    if (worker !== undefined && !isOver && deaths++ === 0) {
      workers.onExit(worker, { reason: "killed", error: new Error("killed") });
    }
    return isOver || undefined;
  }
  const watching = park({ name: "deaths", futex: announcements(pool), attempt });
  const outcomes = await work;
  queue.close();
  await Promise.all(workers.jobs.map((job) => Reflect.get(job, "done")));
  isOver = true;
  announcements(pool).notify();
  await watching;
  await afterStandingWait(pool.state.results);
  return faultsOf(outcomes, words.subarray(STARTS), Math.min(deaths, 1));
}

function faultsOf(
  outcomes: PromiseSettledResult<unknown>[],
  starts: Int32Array,
  deaths: number,
): string[] {
  const expected = [...ITEMS.map((n) => n + 10), ITEMS.map((n) => n + 20), { completed: true }];
  const faults = outcomes.flatMap((outcome, i) => {
    const seen = outcome.status === "fulfilled" ? outcome.value : String(outcome.reason);
    // Retries hide a death from the stage.
    const isExcused = outcome.status === "rejected" && i !== ITEMS.length && deaths-- > 0;
    return isExcused || JSON.stringify(seen) === JSON.stringify(expected[i]) ? [] : `${i}: ${seen}`;
  });
  const [calls, , indices] = SOURCES.map((_, i) => ITEMS.map((n) => starts[i * ITEMS.length + n]));
  if ([...calls, ...indices].some((count) => count > 1)) faults.push("a task ran twice");
  if (outcomes.at(-1)!.status === "fulfilled" && indices.includes(0)) faults.push("index lost");
  return faults;
}

/** Nothing hangs or runs twice, and a worker's death costs at most the item that it had started. */
export const together = scenario({
  create(random) {
    const pool = createPool(random);
    for (const worker of WORKERS) grantLease(pool.state, worker, 1);
    return pool;
  },
  initial: () => ({ isOver: false }),
  program: () => [["runAll"], ["serve"], ["serve"]],
  operations: {
    runAll: { run: runAll, model: (state) => (state.isOver = true, []) },
    serve: {
      run: (pool, _, { thread }) => serve(pool, thread - 2),
      model: ({ isOver }) => isOver ? undefined : BLOCKED,
    },
  },
  kill: true,
  // A worker's loop starts on an empty stack, and an error there would end the worker.
  throws: false,
});
