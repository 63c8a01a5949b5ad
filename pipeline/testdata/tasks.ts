import { expose, type TaskInfo } from "@interlock/pipeline";
import { type ManualResetEventSlim, ThreadExitError, transfer } from "@interlock/sync";
import { follow, type Recipe, type STEPS } from "./steps.ts";

const id = crypto.randomUUID();
const contexts = new Set<unknown>();

/** `counts[n]` is how often item `n` was started. Item `at` is special. */
interface Watched {
  counts: Int32Array;
  at?: number;
}

type Gated = Watched & { gate: ManualResetEventSlim };

export type Death = "close" | "exit" | "throw";

function die(how: Death): Promise<never> {
  if (how === "close") self.close();
  else if (how === "exit") Deno.exit(1);
  else setTimeout(() => Promise.reject(new Error("Outside a task")));
  return new Promise(() => {});
}

/** Ends this worker just after the first atomic call from now that `isFatal` accepts. */
function dieAfterAtomicCall(isFatal: (name: string) => boolean): void {
  const atomics = Atomics as unknown as Record<string, (...args: unknown[]) => unknown>;
  for (const name of ["load", "store", "add", "sub", "or", "exchange", "compareExchange"]) {
    const original = atomics[name];
    atomics[name] = (...args) => {
      const result = original(...args);
      return isFatal(name) ? Deno.exit(1) : result;
    };
  }
}

let isDoomed = false;

export const tasks = expose({
  echo: (item: unknown) => item,
  double: (n: number) => n * 2,
  nothing() {},
  whoAmI: () => id,
  info: (_: unknown, { index, context }: TaskInfo<unknown>) => ({ index, context }),
  countContexts: (_: unknown, { context }: TaskInfo<object>) => contexts.add(context).size,
  follow: (n: number, { context }: TaskInfo<Recipe & { kind: keyof typeof STEPS }>) =>
    follow(context.kind, n, context),
  throwIt(error: unknown) {
    throw error;
  },
  throwExitError() {
    throw new ThreadExitError("From a thread of the task's own");
  },
  throwUncopyable() {
    throw Object.assign(new RangeError("With a function"), { callback() {} });
  },
  uncopyableAt: (n: number) => n === 1 ? { callback() {} } : n,
  moveBack: (bytes: Uint8Array<ArrayBuffer>) => transfer(bytes.reverse(), [bytes.buffer]),
  async *countTo(n: number) {
    for (let i = 0; i < n; i++) yield await Promise.resolve(i);
  },
  count(n: number, { context }: TaskInfo<Watched>) {
    Atomics.add(context.counts, n, 1);
    if (n === context.at) throw new RangeError(`bad ${n}`);
    return n;
  },
  failTwice(n: number, { context }: TaskInfo<Watched>) {
    if (Atomics.add(context.counts, n, 1) < 2) throw new Error("Not yet");
    return n;
  },
  /** Blocks its worker on item `at`, or on all if there is none. */
  block(n: number, { context, token }: TaskInfo<Gated>) {
    Atomics.add(context.counts, n, 1);
    if (n === (context.at ?? n)) context.gate.waitSync({ signal: token });
    return n;
  },
  async wait(n: number, { context, token }: TaskInfo<Gated>) {
    Atomics.add(context.counts, n, 1);
    if (n === (context.at ?? n)) await context.gate.wait({ signal: token });
    return n;
  },
  inflate(n: number, { context }: TaskInfo<Gated>) {
    Atomics.add(context.counts, n, 1);
    if (n === context.at) context.gate.waitSync();
    return new Uint8Array(2 ** 22).fill(n);
  },
  /** Dies the first `times` times that it gets item `at`. */
  die(n: number, { context }: TaskInfo<Watched & { how: Death; times: number }>) {
    const tries = Atomics.add(context.counts, n, 1);
    return n === context.at && tries < context.times ? die(context.how) : n;
  },
  /** Each worker gets one atomic call further than the last, until `most` have died. */
  dieSoon(item: unknown, { context }: TaskInfo<{ deaths: Int32Array; most: number }>) {
    if (isDoomed || context.deaths[0] === context.most) return item;
    isDoomed = true;
    let left = ++context.deaths[0];
    dieAfterAtomicCall(() => --left === 0);
    return item;
  },
  /** At the first try of item 1, dies as a result of 40 MB is added to the ring's load. */
  dieAfterStoring(n: number, { context }: TaskInfo<Watched>) {
    if (Atomics.add(context.counts, n, 1) > 0 || n === 0) return n;
    dieAfterAtomicCall((name) => name === "add");
    return new Uint8Array(40e6);
  },
  /** Ends the worker once it is at rest, before it reads another message. */
  exitAtOnceAfterwards(n: number) {
    queueMicrotask(() => Deno.exit(1));
    return n;
  },
  crashAfterwards(how: Death) {
    setTimeout(() => die(how));
  },
  stopFrom(n: number, { context, stop }: TaskInfo<{ from: number; running: Int32Array }>) {
    Atomics.add(context.running, 0, 1);
    if (n >= context.from) stop();
    return new Promise((wake) => n >= context.from ? setTimeout(wake, 20) : wake(n))
      .then(() => Atomics.sub(context.running, 0, 1));
  },
  stop: (_: unknown, { stop }: TaskInfo) => stop(),
});
