import {
  type CancellationToken,
  CancellationTokenSource,
  expose,
  stopToken,
  type WaitOptions,
} from "@interlock/sync";
import { COLLECTIONS, OTHERS } from "./collections.ts";
import { LOCKS, OWNERLESS } from "./primitives.ts";
import { ensure, makeItem, type Turn, type Workload } from "./workload.ts";

export const WORKLOADS: Record<string, Workload<unknown>> = {
  ...LOCKS,
  ...OWNERLESS,
  ...COLLECTIONS,
  ...OTHERS,
};

/** One workload's shared state. */
export interface Arena {
  name: string;
  state: unknown;
  tally: Int32Array;
}

export function createArena(name: string): Arena {
  return { name, state: WORKLOADS[name].create(), tally: new Int32Array(new SharedArrayBuffer(8)) };
}

export function checkArena({ name, state, tally }: Arena, deaths: number): void {
  WORKLOADS[name].check(state, tally, deaths);
}

export interface Round {
  thread: number;
  /** Ends the round. */
  end: CancellationToken;
  /** Whether waits get time-outs and deadlines. Without them, one that hangs stays hung. */
  impatient: boolean;
  /** Word 0 counts the steps. */
  progress: Int32Array;
}

const random = (limit: number): number => Math.floor(Math.random() * limit);
let serial = 0;

function impatience(end: CancellationToken): WaitOptions {
  if (random(8) > 0) return { timeout: random(3), signal: random(2) ? end : undefined };
  const source = new CancellationTokenSource();
  source.cancelAfter(random(3));
  return { signal: source.token };
}

function turnFor({ thread, end, impatient }: Round): Turn {
  const latest = new Map<object, Map<number, number>>();
  return {
    thread,
    random,
    item: () => makeItem(thread, ++serial),
    async wait(promise, sync) {
      const options = impatient ? impatience(end) : { signal: end };
      return random(2) ? await promise(options) : sync(options);
    },
    inOrder(source, [maker, number]) {
      const makers = latest.get(source) ?? new Map<number, number>();
      ensure(number > (makers.get(maker) ?? 0), `Item ${maker}:${number} came out of order`);
      latest.set(source, makers.set(maker, number));
    },
  };
}

const GAVE_UP = ["TimeoutError", "AbortError", "ThreadStoppedError"];

export const api = expose({
  /** Takes steps in random arenas until the round ends. Returns how many waits it gave up. */
  async work(arenas: Arena[], round: Round): Promise<number> {
    const turn = turnFor(round);
    let gaveUp = 0;
    while (!round.end.isCancellationRequested && !stopToken.isCancellationRequested) {
      const { name, state, tally } = arenas[random(arenas.length)];
      try {
        for (let burst = 1 + random(20); burst > 0; burst--) {
          await WORKLOADS[name].step(state, turn, tally);
          Atomics.add(round.progress, 0, 1);
        }
      } catch (error) {
        if (!GAVE_UP.includes((error as Error).name)) throw error;
        gaveUp++;
      }
    }
    return gaveUp;
  },
  /** The bytes on this thread's heap that survive a collection. */
  async heapSize(): Promise<number> {
    await new Promise((resolve) => setTimeout(resolve, 10));
    Reflect.get(globalThis, "gc")();
    return Deno.memoryUsage().heapUsed;
  },
});
