import { CancellationToken } from "./cancellation_token.ts";
import { onAbort } from "./internal/wait/abort.ts";
import { CANCELLATION } from "./internal/cancellation.ts";
import { assertDuration, assertOptions, describe } from "./internal/check.ts";
import { DISPOSE } from "./internal/dispose.ts";
import { attach, partsOf, register, Shared, STATE } from "./internal/shared/shared.ts";
import { whenSent } from "./internal/token_signal.ts";
import { assertSignal, throwIfAborted } from "./internal/wait/wait.ts";

/** The options of a {@linkcode CancellationTokenSource}. */
export interface CancellationTokenSourceOptions {
  /** Cancels the source when it fires, as long as this thread's event loop runs. */
  signal?: AbortSignal | CancellationToken;
}

/**
 * Cancels its token, from any thread. It keeps no process alive.
 *
 * @example
 * ```ts
 * import { CancellationTokenSource, Mutex } from "@interlock/sync";
 * import { assertRejects } from "@std/assert";
 *
 * const mutex = new Mutex();
 * using _held = await mutex.lock();
 * const source = new CancellationTokenSource();
 * source.cancelAfter(10);
 * await assertRejects(() => mutex.lock({ signal: source.token }), DOMException, "deadline");
 * ```
 */
export class CancellationTokenSource extends Shared implements Disposable {
  static {
    register(this, "CancellationTokenSource", import.meta.url);
  }

  readonly #token = partsOf<CancellationToken>(this);
  #unfollow: (() => void) | undefined;

  /** Creates one that is not cancelled, unless `signal` already is. */
  constructor(options: CancellationTokenSourceOptions = {}) {
    let isNew = false;
    super(() => {
      isNew = true;
      assertOptions(options);
      if (options.signal !== undefined) assertSignal(options.signal);
      return { words: 0, parts: new CancellationToken() };
    });
    if (isNew) whenSent(this, () => this.#token[CANCELLATION].isCancellableElsewhere = true);
    if (options.signal === undefined) return;
    const cancel = (reason: unknown): void => this.#token[CANCELLATION].cancel(reason);
    try {
      throwIfAborted(options.signal);
      this.#unfollow = onAbort(options.signal, cancel);
    } catch (reason) {
      cancel(reason);
    }
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from(data: unknown): CancellationTokenSource {
    return attach(CancellationTokenSource, data);
  }

  /** The side to hand to those who should stop. */
  get token(): CancellationToken {
    return this.#token;
  }

  /**
   * Cancels the token with an `AbortError`. The first call wins. Other threads get the first 1,000
   * code units of `message`.
   */
  cancel(message = "The operation was cancelled"): void {
    if (typeof message !== "string") {
      throw new TypeError(`Cannot use ${describe(message)} as message: it must be a string`);
    }
    this.#token[CANCELLATION].cancel(new DOMException(message, "AbortError"));
    this.#unfollow?.();
  }

  /**
   * Cancels the token with a `TimeoutError` after `ms`, also while this thread is blocked. A later
   * call moves the deadline, and `Infinity` removes it.
   */
  cancelAfter(ms: number): void {
    assertDuration(ms, "ms");
    this.#token[CANCELLATION].expireAfter(ms);
  }

  /** Stops following `signal`, so that a long-lived one does not keep this source in memory. */
  [DISPOSE](): void {
    this.#unfollow?.();
  }

  /** What `console.log` shows. */
  [STATE](): unknown {
    return this.#token[STATE]();
  }
}
