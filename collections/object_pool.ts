import { InvalidOperationError, type WaitOptionsOrSignal } from "@interlock/sync";
import {
  assertFunction,
  assertInteger,
  assertOptions,
  DISPOSE,
  Futex,
  INSPECT,
  type InspectArguments,
  isThenable,
  optionsOf,
  park,
  poll,
  refusePromise,
  show,
  within,
} from "@interlock/sync/internal";

/** The options of an {@linkcode ObjectPool}. */
export interface ObjectPoolOptions<T> {
  /** Makes an object, when none is idle. */
  create(): T | PromiseLike<T>;
  /**
   * Readies a released object for its next user, at once. If it throws, the object is destroyed.
   */
  reset?(value: T): unknown;
  /** Ends an object that the pool gives up. */
  destroy?(value: T): unknown;
  /** The most objects that there may be at once; unlimited by default. */
  max?: number;
}

/** The sole use of one object of an {@linkcode ObjectPool}. */
export interface ObjectLease<T> extends Disposable {
  /** The leased object. Do not use it after `release`. */
  readonly value: T;
  /** Returns it to the pool. A second call does nothing. */
  release(): void;
}

const ACQUIRE = "ObjectPool.acquire";
const CAN_PARK = typeof SharedArrayBuffer !== "undefined";
let created = 0;

/**
 * Reuses objects that are costly to make, such as connections, and limits their number. It is for
 * one thread, and so takes any object and copies none.
 *
 * @example
 * ```ts
 * import { ObjectPool } from "@interlock/collections";
 * import { assertEquals } from "@std/assert";
 *
 * using pool = new ObjectPool({ create: () => new Map(), reset: (map) => map.clear(), max: 2 });
 * {
 *   using lease = await pool.acquire({ timeout: 1000 });
 *   lease.value.set("seen", true);
 * }
 * assertEquals([pool.size, pool.available], [1, 1]);
 * ```
 */
export class ObjectPool<T> implements Disposable {
  readonly #options: ObjectPoolOptions<T>;
  readonly #max: number;
  readonly #idle: T[] = [];
  readonly #freed = new Futex(
    { id: `ObjectPool ${created++}` },
    new Int32Array(CAN_PARK ? new SharedArrayBuffer(4) : new ArrayBuffer(4)),
    0,
  );
  #size = 0;
  #isDisposed = false;

  /** Creates a pool with no objects yet. */
  constructor(options: ObjectPoolOptions<T>) {
    assertOptions(options);
    const { create, reset, destroy, max = Infinity } = this.#options = options;
    assertFunction(create, "create");
    if (reset !== undefined) assertFunction(reset, "reset");
    if (destroy !== undefined) assertFunction(destroy, "destroy");
    if (max !== Infinity) assertInteger(max, "max", [1]);
    this.#max = max;
  }

  /** How many objects there are: idle, leased or being made. */
  get size(): number {
    return this.#size;
  }

  /** How many of them are idle. */
  get available(): number {
    return this.#idle.length;
  }

  /** Leases an idle object, or else a new one, or else waits for one, first come first served. */
  async acquire(options?: WaitOptionsOrSignal): Promise<ObjectLease<T>> {
    options = optionsOf(options);
    const start = options?.timeout === undefined ? 0 : performance.now();
    const wait = { name: ACQUIRE, futex: this.#freed, attempt: () => this.#obtain() };
    const { lease, making } = await (CAN_PARK ? park(wait, options) : poll(wait, options));
    if (lease !== undefined) return lease;
    const { signal, timeout = Infinity } = options ?? {};
    const left = Math.max(Math.ceil(timeout - (performance.now() - start)), 0);
    try {
      return this.#lease(await within(making, ACQUIRE, { signal, timeout: left }));
    } catch (error) {
      this.#keepWhenMade(making);
      throw error;
    }
  }

  /**
   * Leases an idle object, or else a new one, unless there are `max`. If `create` returns a
   * promise, this returns `undefined`, and the object joins the idle ones when it is ready.
   */
  tryAcquire(): ObjectLease<T> | undefined {
    const { lease, making } = this.#obtain() ?? {};
    if (making !== undefined) this.#keepWhenMade(making);
    return lease;
  }

  /** Destroys the idle objects now, and the others as they come back. Waiting calls reject. */
  dispose(): void {
    this.#isDisposed = true;
    this.#freed.notify();
    const errors: unknown[] = [];
    for (const value of this.#idle.splice(0)) {
      try {
        this.#destroy(value);
      } catch (error) {
        errors.push(error);
      }
    }
    if (errors.length > 0) throw errors[0];
  }

  /** Also keeps Vue from wrapping it in a proxy. */
  get [Symbol.toStringTag](): string {
    return "ObjectPool";
  }

  /** Calls `dispose`. */
  [DISPOSE](): void {
    this.dispose();
  }

  /** @ignore */
  [INSPECT](...runtime: InspectArguments): string {
    const { size, available } = this;
    return show("ObjectPool", { size, available, max: this.#max }, runtime);
  }

  #obtain():
    | { lease: ObjectLease<T>; making?: undefined }
    | { lease?: undefined; making: Promise<T> }
    | undefined {
    this.#assertOpen();
    if (this.#idle.length > 0) return { lease: this.#lease(this.#idle.pop()!) };
    if (this.#size === this.#max) return undefined;
    this.#size++;
    const fail = (error: unknown): never => {
      this.#forget();
      throw error;
    };
    let made: T | PromiseLike<T>;
    try {
      made = this.#options.create();
    } catch (error) {
      return fail(error);
    }
    if (!isThenable(made)) return { lease: this.#lease(made) };
    return { making: Promise.resolve(made as PromiseLike<T>).catch(fail) };
  }

  #assertOpen(): void {
    if (!this.#isDisposed) return;
    throw new InvalidOperationError("Cannot acquire an object: the ObjectPool is disposed");
  }

  #lease(value: T): ObjectLease<T> {
    this.#assertOpen();
    let isHeld = true;
    const release = (): void => {
      if (!isHeld) return;
      isHeld = false;
      try {
        if (!this.#isDisposed) refusePromise(this.#options.reset?.(value), "reset");
      } catch (error) {
        this.#destroy(value);
        throw error;
      }
      this.#keep(value);
    };
    return { value, release, [DISPOSE]: release };
  }

  /** For an object that no one waits for. If making it fails, the next `acquire` tries again. */
  #keepWhenMade(making: Promise<T>): void {
    making.then((value) => this.#keep(value), () => {});
  }

  #keep(value: T): void {
    if (this.#isDisposed) return this.#destroy(value);
    this.#idle.push(value);
    this.#freed.notify();
  }

  #destroy(value: T): void {
    this.#forget();
    this.#options.destroy?.(value);
  }

  #forget(): void {
    this.#size--;
    this.#freed.notify();
  }
}
