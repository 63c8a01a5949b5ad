/** A promise with the functions that settle it. */
export interface Deferred<T> {
  /** Pending until one of the two functions is called. */
  promise: Promise<T>;
  /** Fulfils the promise, unless it has settled. */
  resolve(value: T): void;
  /** Rejects the promise, unless it has settled. */
  reject(reason: unknown): void;
}

/** `Promise.withResolvers`, which Node 20 lacks. */
export function deferred<T = void>(): Deferred<T> {
  let resolve!: (value: T) => void, reject!: (reason: unknown) => void;
  const promise = new Promise<T>((...settle) => [resolve, reject] = settle);
  return { promise, resolve, reject };
}
