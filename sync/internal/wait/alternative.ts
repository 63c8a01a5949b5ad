import type { Wait } from "./wait.ts";

/** The method by which `waitAny` starts to wait on an object. */
export const ALTERNATIVE: unique symbol = /* @__PURE__ */ Symbol("alternative");

/**
 * One object's part in one call of `waitAny`.
 *
 * @internal
 */
export interface Alternative extends Pick<Wait<true>, "futex" | "attempt" | "undo"> {
  /** Counts the call among the object's waiters, unless it is counted. */
  enter?(): void;
  /** Stops counting it, if it is counted. */
  leave?(): void;
}
