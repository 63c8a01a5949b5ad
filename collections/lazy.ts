import type { WaitOptionsOrSignal } from "@interlock/sync";
import {
  assertFunction,
  attach,
  checkWait,
  checkWaitSync,
  describe,
  refusePromise,
  register,
  settingsOf,
  Shared,
  STATE,
} from "@interlock/sync/internal";
import { singleValue } from "./internal/memory/box.ts";
import type { ItemOptions } from "./internal/collection.ts";
import { computeOnce, computeOnceSync } from "./internal/table/once.ts";
import { KEEP, TypedTable, typedTableLayout } from "./internal/table/typed_table.ts";

/**
 * How a {@linkcode Lazy} gets its value.
 *
 * - `"once"`: one factory runs, and the other callers wait for it.
 * - `"race"`: no one waits. Several factories may run, and the first result is everyone's.
 * - `"perThread"`: each thread runs one factory, and keeps the result until the thread ends. That
 *   may be any value, as it is not copied.
 */
export type LazyMode = "once" | "race" | "perThread";

/** The options of a {@linkcode Lazy}. */
export interface LazyOptions<T> extends ItemOptions<T> {
  /** `"once"` by default. */
  mode?: LazyMode;
}

const MODES: readonly unknown[] = ["once", "race", "perThread"];
const NAME = "Lazy.get";
/** The value is the one entry of a table. */
const KEY = true;
const LEAST = { maxBytes: 1024 };

/** A thread's own value, and the `Lazy` that lets one of this thread's callers make it. */
interface Own<T> {
  gate: Lazy<true>;
  value?: T;
}

/** By id, since one object may reach a thread again after all its views there were collected. */
const owns = new Map<string, Own<unknown>>();

/**
 * A value that is made when a thread first needs it. Functions cannot cross threads, so each caller
 * brings the factory. A failure is not kept: the next caller runs its own.
 *
 * @example
 * ```ts
 * import { Lazy } from "@interlock/collections";
 * import { assertEquals } from "@std/assert";
 *
 * const primes = new Lazy<number[]>();
 * assertEquals(await primes.get(() => [2, 3, 5]), [2, 3, 5]);
 * assertEquals(await primes.get(() => []), [2, 3, 5]); // on any thread
 * ```
 */
export class Lazy<T = unknown> extends Shared {
  static {
    register(this, "Lazy", import.meta.url);
  }

  readonly #entry = new TypedTable<boolean, T>(this);
  readonly #mode = settingsOf<{ mode: LazyMode }>(this).mode;

  /** Creates one with no value yet. */
  constructor(options: LazyOptions<T> = {}) {
    super(() => {
      const single = singleValue(options), { mode = "once" } = options;
      if (!MODES.includes(mode)) {
        throw new TypeError(
          `Cannot use ${describe(mode)} as mode: it must be "once", "race" or "perThread"`,
        );
      }
      const sizes = { stripes: 1, ...mode === "perThread" && LEAST };
      return typedTableLayout({ key: "boolean", ...single, ...sizes, extra: { mode } });
    });
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from<T = unknown>(data: unknown): Lazy<T> {
    return attach(Lazy<T>, data);
  }

  /** Whether it has its value; with `"perThread"`, whether this thread has. */
  get isValueCreated(): boolean {
    if (this.#mode !== "perThread") return this.#entry.has(KEY);
    return owns.get(this.handle.id)?.gate.isValueCreated ?? false;
  }

  /**
   * Gives a copy of the value, which `factory` makes if there is none yet. `options` limit the
   * waiting for another caller's factory, not this one's.
   */
  async get(factory: () => T | PromiseLike<T>, options?: WaitOptionsOrSignal): Promise<T> {
    assertFunction(factory, "factory");
    if (this.#mode === "once") {
      return await computeOnce(this.#entry.computation(NAME, KEY), factory, options);
    }
    if (this.#mode === "race") {
      checkWait(NAME, options);
      const found = this.#entry.get(KEY);
      return found !== undefined ? found : this.#offer(await factory());
    }
    const own = this.#own();
    await own.gate.get(async () => (own.value = await factory(), true as const), options);
    return own.value!;
  }

  /** The blocking form of `get`. */
  getSync(factory: () => T, options?: WaitOptionsOrSignal): T {
    assertFunction(factory, "factory");
    checkWaitSync(NAME, options);
    const found = this.#entry.get(KEY);
    if (found !== undefined) return found;
    if (this.#mode === "once") {
      return computeOnceSync(this.#entry.computation(NAME, KEY), factory, options);
    }
    const make = (): T => refusePromise(factory(), `${NAME}Sync`);
    if (this.#mode === "race") return this.#offer(make());
    const own = this.#own();
    own.gate.getSync(() => (own.value = make(), true), options);
    return own.value!;
  }

  /** What `console.log` shows. */
  [STATE](): unknown {
    if (!this.isValueCreated) return { isValueCreated: false };
    return { value: this.#mode === "perThread" ? this.#own().value : this.#entry.get(KEY) };
  }

  #offer(value: T): T {
    return this.#entry.update(KEY, (old) => old === undefined ? value : KEEP)!;
  }

  #own(): Own<T> {
    const { id } = this.handle;
    if (!owns.has(id)) owns.set(id, { gate: new Lazy(LEAST) });
    return owns.get(id) as Own<T>;
  }
}
