import type { CancellationToken } from "./cancellation_token.ts";

/** The options of every call that may have to wait. */
export interface WaitOptions {
  /** Milliseconds until a `TimeoutError`: 0 is one try, and omitted or `Infinity` is for ever. */
  timeout?: number;
  /** Ends the wait with its reason. A `Sync` form takes only a `CancellationToken`. */
  signal?: AbortSignal | CancellationToken;
}

/** A wait's options, or only its signal: `take(signal)` means `take({ signal })`. */
export type WaitOptionsOrSignal<Options = WaitOptions> = Options | AbortSignal | CancellationToken;
