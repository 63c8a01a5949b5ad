import {
  type CancellationToken,
  type CancellationTokenSource,
  expose,
  isMainThread,
  type Mutex,
  stopToken,
  transfer,
} from "../mod.ts";

const order: number[] = [];
const signals: WeakRef<AbortSignal>[] = [];

export const api = expose({
  echo: <T>(value: T): T => value,
  isMainThread: (): boolean => isMainThread,
  note: (n: number, _passenger?: unknown): number => order.push(n),
  notes: (): number[] => order,
  fail(error: unknown): never {
    throw error;
  },
  failUnclonably(): never {
    throw Object.assign(new RangeError("outer", { cause: new TypeError("inner") }), { fn() {} });
  },
  unclonable: () => () => {},
  exposeAgain: (): object => expose({}),
  double(bytes: Uint8Array<ArrayBuffer>): Uint8Array {
    bytes.forEach((byte, i) => bytes[i] = byte * 2);
    return transfer(bytes, [bytes.buffer]);
  },
  async count(mutex: Mutex, counter: Int32Array, rounds: number, sync: boolean): Promise<void> {
    for (let i = 0; i < rounds; i++) {
      const guard = sync ? mutex.lockSync() : await mutex.lock();
      counter[0]++;
      guard.release();
    }
  },
  lockSync: (mutex: Mutex, signal?: CancellationToken): void => void mutex.lockSync({ signal }),
  lock: async (mutex: Mutex, signal?: CancellationToken): Promise<void> => {
    await mutex.lock({ signal });
  },
  cancel: (source: CancellationTokenSource, message: string): void => source.cancel(message),
  listen: (token: CancellationToken): void => void signals.push(new WeakRef(token.signal)),
  signalsLeft(): number {
    Reflect.get(globalThis, "gc")();
    return new Set(signals.map((ref) => ref.deref()).filter(Boolean)).size;
  },
  spinUntilStopped(): string {
    while (!stopToken.isCancellationRequested);
    return "noticed";
  },
  /** Sets word 0, then ignores everything until word 1 is set. */
  beDeaf(flags: Int32Array): void {
    Atomics.store(flags, 0, 1);
    while (Atomics.load(flags, 1) === 0);
  },
  close: (): void => self.close(),
  crash(): Promise<never> {
    return new Promise(() =>
      setTimeout(() => {
        throw new RangeError("out of nowhere");
      })
    );
  },
});
