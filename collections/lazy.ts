import type { WaitOptionsOrSignal } from "@interlock/sync";
import {
  assertFunction,
  assertOptions,
  attach,
  checkWait,
  checkWaitSync,
  describe,
  holderOf,
  notifyAfter,
  refusePromise,
  register,
  self,
  settingsOf,
  Shared,
  STATE,
  wordsOf,
  yieldIfDue,
} from "@interlock/sync/internal";
import type { Codec } from "./codec/codec.ts";
import { Box, boxLayout, OWNER_WORD } from "./internal/memory/box.ts";
import { type ItemOptions, itemOptionsOf } from "./internal/collection.ts";
import { CLAIMED, type Computation, computeOnce, computeOnceSync } from "./internal/once.ts";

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
/** The mark of the thread whose factory is running, or 0. */
const CLAIM = OWNER_WORD;
/** For one that stores next to nothing. */
const SMALLEST = { maxBytes: 1024 };

/** The value of `box`, as something to compute once. All calls on one view can share this. */
function computationOf<T>(box: Box<T>, words: Int32Array): Computation<T> {
  return {
    name: NAME,
    futex: box.changed,
    group: "",
    attempt(claimant): T | typeof CLAIMED | undefined {
      for (;;) {
        const value = box.readFinal();
        if (value !== undefined) return value;
        const seen = Atomics.load(words, CLAIM);
        const isTaken = seen !== 0 && claimant.mustWaitFor(holderOf(seen));
        if (isTaken) return undefined;
        // A claim stays after its value is stored, and its thread may have died only then.
        const isClaimed = Atomics.compareExchange(words, CLAIM, seen, self.mark) === seen;
        if (isClaimed) return box.version === 0 ? CLAIMED : box.readFinal();
      }
    },
    store: (value) => offer(box, value),
    withdraw(): void {
      notifyAfter(box.changed, () => Atomics.compareExchange(words, CLAIM, self.mark, 0));
    },
  };
}

/** Stores `value` unless the box has one, and returns a copy of what it then has. */
function offer<T>(box: Box<T>, value: T): T {
  if (box.version === 0) box.write(value, 0);
  return box.readFinal()!;
}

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

  readonly #box = new Box<T>(this);
  readonly #computation = computationOf(this.#box, wordsOf(this));
  readonly #mode = settingsOf<{ mode: LazyMode }>(this).mode;

  /** Creates one with no value yet. */
  constructor(optionsOrCodec: LazyOptions<T> | Codec<T> = {}) {
    const options = itemOptionsOf(optionsOrCodec);
    super(() => {
      assertOptions(options);
      const { mode = "once" } = options;
      if (!MODES.includes(mode)) {
        throw new TypeError(
          `Cannot use ${describe(mode)} as mode: it must be "once", "race" or "perThread"`,
        );
      }
      return boxLayout(mode === "perThread" ? { ...options, ...SMALLEST } : options, { mode });
    });
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from<T = unknown>(data: unknown): Lazy<T> {
    return attach(Lazy<T>, data);
  }

  /** Whether it has its value; with `"perThread"`, whether this thread has. */
  get isValueCreated(): boolean {
    if (this.#mode !== "perThread") return this.#box.version > 0;
    return owns.get(this.handle.id)?.gate.isValueCreated ?? false;
  }

  /**
   * Returns a copy of the value, which `factory` makes if there is none yet. `options` limit the
   * waiting for another caller's factory, not this one's.
   */
  async get(factory: () => T | PromiseLike<T>, options?: WaitOptionsOrSignal): Promise<T> {
    assertFunction(factory, "factory");
    if (this.#mode === "once") return await computeOnce(this.#computation, factory, options);
    if (this.#mode === "race") {
      checkWait(NAME, options);
      const found = this.#box.readFinal();
      const value = found !== undefined ? found : offer(this.#box, await factory());
      await yieldIfDue();
      return value;
    }
    const own = this.#own();
    await own.gate.get(async () => (own.value = await factory(), true as const), options);
    return own.value!;
  }

  /** The blocking form of `get`. */
  getSync(factory: () => T, options?: WaitOptionsOrSignal): T {
    assertFunction(factory, "factory");
    checkWaitSync(NAME, options);
    const found = this.#box.readFinal();
    if (found !== undefined) return found;
    if (this.#mode === "once") return computeOnceSync(this.#computation, factory, options);
    const make = (): T => refusePromise(factory(), `${NAME}Sync`);
    if (this.#mode === "race") return offer(this.#box, make());
    const own = this.#own();
    own.gate.getSync(() => (own.value = make(), true), options);
    return own.value!;
  }

  /** What `console.log` shows. */
  [STATE](): unknown {
    if (!this.isValueCreated) return { isValueCreated: false };
    return { value: this.#mode === "perThread" ? this.#own().value : this.#box.readFinal() };
  }

  #own(): Own<T> {
    const { id } = this.handle;
    if (!owns.has(id)) owns.set(id, { gate: new Lazy(SMALLEST) });
    return owns.get(id) as Own<T>;
  }
}
