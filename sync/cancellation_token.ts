import { CANCELLATION, Cancellation, CANCELLATION_WORDS } from "./internal/cancellation.ts";
import { allocateEvenIfUnshared } from "./internal/shared/allocate.ts";
import { attach, register, Shared, STATE } from "./internal/shared/shared.ts";
import { controllerOf, finalizeWhenCollected, whenSent } from "./internal/token_signal.ts";
import { WATCH } from "./internal/wait/wait.ts";

/**
 * Tells any thread, a blocked one too, that its work is no longer wanted. Pass it as the `signal`
 * of a wait, or look at it in a long loop. Tokens come from a `CancellationTokenSource`.
 *
 * @example
 * ```ts
 * import { CancellationTokenSource } from "@interlock/sync";
 * import { assertThrows } from "@std/assert";
 *
 * const source = new CancellationTokenSource();
 * source.cancel("No longer needed");
 * assertThrows(() => source.token.throwIfCancellationRequested(), "No longer needed");
 * ```
 */
export class CancellationToken extends Shared {
  static {
    register(this, "CancellationToken", import.meta.url);
  }

  /** The state that the source writes. */
  readonly [CANCELLATION]: Cancellation = new Cancellation(this);
  /** True if it was created here and not attached to, until `#expectWatchers` has run. */
  #isUnwatchedOriginal: boolean;
  #controller: AbortController | undefined;

  /** Creates a token that is never cancelled. */
  constructor() {
    let isNew = false;
    super(() => {
      isNew = true;
      // `stopToken` is made on import, which must not fail on a page without shared memory.
      return { words: CANCELLATION_WORDS, allocate: allocateEvenIfUnshared };
    });
    this.#isUnwatchedOriginal = isNew;
    if (isNew) whenSent(this, () => this.#expectWatchers());
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from(data: unknown): CancellationToken {
    return attach(CancellationToken, data);
  }

  /** Whether the source was cancelled, or its deadline has passed. */
  get isCancellationRequested(): boolean {
    return this[CANCELLATION].isOver;
  }

  /** Throws the reason, by default an `AbortError`, if cancellation was requested. */
  throwIfCancellationRequested(): void {
    if (this[CANCELLATION].isOver) throw this[CANCELLATION].reason;
  }

  /**
   * An `AbortSignal` on this thread that follows the token, for `fetch` and the like. It keeps no
   * process alive.
   */
  get signal(): AbortSignal {
    const state = this[CANCELLATION];
    if (this.#controller === undefined) {
      this.#expectWatchers();
      this.#controller = controllerOf(this.handle.id, state);
    }
    if (state.isOver) this.#controller.abort(state.reason);
    return this.#controller.signal;
  }

  /** Lets the parking layer follow the token. */
  [WATCH](fire: (reason: unknown) => void): () => void {
    return this[CANCELLATION].watch(fire);
  }

  /** What `console.log` shows. */
  [STATE](): unknown {
    return { isCancellationRequested: this.isCancellationRequested };
  }

  /** Not done from the start, since it delays the freeing of a token that no one watches. */
  #expectWatchers(): void {
    if (this.#isUnwatchedOriginal) finalizeWhenCollected(this, this[CANCELLATION]);
    this.#isUnwatchedOriginal = false;
  }
}
