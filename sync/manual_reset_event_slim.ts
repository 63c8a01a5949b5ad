import { Futex } from "./internal/wait/futex.ts";
import { assertBoolean } from "./internal/check.ts";
import { ALTERNATIVE, type Alternative } from "./internal/wait/alternative.ts";
import { park } from "./internal/wait/park.ts";
import { parkSync } from "./internal/wait/park_sync.ts";
import { attach, register, Shared, STATE, wordsOf } from "./internal/shared/shared.ts";
import type { Wait } from "./internal/wait/wait.ts";
import type { WaitOptionsOrSignal } from "./wait_options.ts";

// The word:
//   bit 0      WAITING
//   bits 1-31  how often it has changed; it is set while that is odd. A waiter goes on after any
//              change, so a reset that follows at once cannot hide the set
const SET = 2;

/**
 * An event that stays set: while it is set everyone passes, and while it is not everyone waits.
 *
 * @example
 * ```ts
 * import { ManualResetEventSlim } from "@interlock/sync";
 *
 * const ready = new ManualResetEventSlim();
 * const waiters = [ready.wait(), ready.wait()];
 * ready.set();
 * await Promise.all(waiters);
 * ```
 */
export class ManualResetEventSlim extends Shared {
  static {
    register(this, "ManualResetEventSlim", import.meta.url);
  }

  readonly #futex = new Futex(this.handle, wordsOf(this), 0);

  /** Creates it, not set unless `set` says so. */
  constructor(set = false) {
    super(() => {
      assertBoolean(set, "set");
      return { words: 1, initial: [set ? SET : 0] };
    });
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from(data: unknown): ManualResetEventSlim {
    return attach(ManualResetEventSlim, data);
  }

  /** Whether it is set at this moment. */
  get isSet(): boolean {
    return (this.#futex.load() & SET) !== 0;
  }

  /** Releases everyone who waits, even if `reset` follows at once, and lets later ones pass. */
  set(): void {
    let seen: number;
    do seen = this.#futex.load(); while (
      !(seen & SET) && !this.#futex.tryPublish(seen, seen + SET)
    );
  }

  /** Makes later callers wait. */
  reset(): void {
    let seen: number;
    do seen = this.#futex.load(); while (seen & SET && !this.#futex.tryUpdate(seen, seen + SET));
  }

  /** Waits until it is set. */
  async wait(options?: WaitOptionsOrSignal): Promise<void> {
    await park(this.#untilSet(), options);
  }

  /** Blocks until it is set. */
  waitSync(options?: WaitOptionsOrSignal): void {
    parkSync(this.#untilSet(), options);
  }

  /** Whether a wait would pass at once. */
  tryWait(): boolean {
    return this.isSet;
  }

  /** Its part in a call of `waitAny`. */
  [ALTERNATIVE](): Alternative {
    return this.#untilSet();
  }

  /** What `console.log` shows. */
  [STATE](): unknown {
    return { isSet: this.isSet };
  }

  #untilSet(): Wait<true> {
    const start = this.#futex.load();
    return {
      name: "ManualResetEventSlim.wait",
      futex: this.#futex,
      attempt: () => start & SET || this.#futex.load() >> 1 !== start >> 1 ? true : undefined,
    };
  }
}
