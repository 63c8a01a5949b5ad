import { CancellationToken } from "../cancellation_token.ts";

/**
 * Cancelled, with a `ThreadStoppedError`, when this thread is asked to stop. Waits notice that by
 * themselves; a long loop that never waits should look at this.
 *
 * @example
 * ```ts
 * import { expose, stopToken } from "@interlock/sync";
 *
 * expose({
 *   count(): number {
 *     let count = 0;
 *     while (!stopToken.isCancellationRequested) count++;
 *     return count;
 *   },
 * });
 * ```
 */
export const stopToken: CancellationToken = /* @__PURE__ */ new CancellationToken();
