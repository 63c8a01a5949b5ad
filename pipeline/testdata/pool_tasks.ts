import { expose, type TaskInfo } from "@interlock/pipeline";
import type {
  CancellationTokenSource,
  CountdownEvent,
  ManualResetEventSlim,
} from "@interlock/sync";

const id = crypto.randomUUID();
const log: unknown[] = [];
let onStop = (): unknown => undefined;

/** `counts[n]` is how often item `n` was started. */
interface Gated {
  counts: Int32Array;
  gate: ManualResetEventSlim;
  /** The only item that waits, if set. */
  at?: number;
}

/** Holds the thread in a way that neither a token nor a request to stop can end. */
function holdUntilSet(flag: Int32Array): void {
  while (Atomics.load(flag, 0) === 0) Atomics.wait(flag, 0, 0, 5);
}

export const tasks = expose({
  echo: (item: unknown) => item,
  whoAmI: () => id,
  withContext: (item: unknown, { context }: TaskInfo<unknown>) => ({ item, context }),
  note: (item: unknown) => log.push(item),
  takeNotes: () => log.splice(0),
  makeCycle() {
    const list: unknown[] = [];
    list.push(list);
    return list;
  },
  returnFunction: () => () => {},
  fail(message: string) {
    throw new RangeError(message);
  },
  /** Waits for the gate with no regard for its token. */
  block(n: number, { context }: TaskInfo<Gated>) {
    Atomics.add(context.counts, n, 1);
    if (n === (context.at ?? n)) context.gate.waitSync();
    return id;
  },
  async wait(n: number, { context }: TaskInfo<Gated>) {
    Atomics.add(context.counts, n, 1);
    if (n === (context.at ?? n)) await context.gate.wait();
    return id;
  },
  /** Hangs at the first try of item `at`, until `release` is set, and then returns nonsense. */
  hang(n: number, { context }: TaskInfo<{ counts: Int32Array; release: Int32Array; at: number }>) {
    if (Atomics.add(context.counts, n, 1) > 0 || n !== context.at) return n;
    holdUntilSet(context.release);
    Atomics.add(context.counts, n, 100);
    return -1;
  },
  /** Computes until its token is cancelled, and notes why. */
  untilCancelled(_: unknown, info: TaskInfo<{ started: Int32Array }>) {
    Atomics.add(info.context.started, 0, 1);
    while (!info.token.isCancellationRequested);
    log.push(info.token.signal.reason.name);
    Atomics.sub(info.context.started, 0, 1);
  },
  async readTokenLate(_: unknown, info: TaskInfo<Gated>) {
    Atomics.add(info.context.counts, 0, 1);
    await info.context.gate.wait();
    log.push(info.token.isCancellationRequested);
  },
  failTwice(n: number, { context }: TaskInfo<Int32Array>) {
    log.push(n);
    if (Atomics.add(context, n, 1) < 2) throw new Error("Not yet");
    return n;
  },
  expectNext(n: number, { context }: TaskInfo<Int32Array>) {
    if (Atomics.add(context, 0, 1) !== n) throw new Error(`${n} is out of order`);
  },
  /** Exits at item 0, and waits for the gate at item 1. */
  exitThenBlock(n: number, { context }: TaskInfo<Gated>) {
    Atomics.add(context.counts, n, 1);
    if (n === 0) Deno.exit(1);
    if (n === 1) context.gate.waitSync();
    return n;
  },
  mark: (_: unknown, { context }: TaskInfo<Int32Array>) => Atomics.store(context, 0, 1),
  startTimer(_: unknown, { context }: TaskInfo<Int32Array>) {
    setTimeout(() => Atomics.store(context, 0, 1), 10);
  },
  crashLater(message: string) {
    setTimeout(() => Promise.reject(new Error(message)));
  },
  setOnStop(stopped: Int32Array | "fail") {
    onStop = async () => {
      await new Promise((wake) => setTimeout(wake));
      if (stopped === "fail") throw new RangeError("In onStop");
      Atomics.add(stopped, 0, 1);
    };
  },
  /** The first call fails once the second has started. That one ends only after the gate is set. */
  failBeside(_: number, { context }: TaskInfo<Gated>) {
    if (Atomics.add(context.counts, 0, 1) > 0) {
      context.gate.waitSync();
      return;
    }
    while (Atomics.load(context.counts, 0) < 2);
    Atomics.store(context.counts, 1, 1);
    throw new RangeError("bad row");
  },
  cancelAndThrow(n: number, { context }: TaskInfo<CancellationTokenSource>) {
    if (n === 1) context.cancel();
    context.token.throwIfCancellationRequested();
  },
  tally(word: string, { accumulator }: TaskInfo & { accumulator: Map<string, number> }) {
    if (word === "bad") throw new RangeError(word);
    if (word === "exit") Deno.exit(1);
    return accumulator.set(word, (accumulator.get(word) ?? 0) + 1);
  },
  /** Waits until each worker has an item, so that each has an accumulator. */
  async addSlowly(n: number, info: TaskInfo<CountdownEvent> & { accumulator: number }) {
    if (info.accumulator === 0) info.context.signal();
    await info.context.wait();
    return info.accumulator + n;
  },
  accumulateFunction: () => () => {},
}, { onStop: () => onStop() });
