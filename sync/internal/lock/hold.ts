/**
 * What a guard holds.
 *
 * @internal
 */
export interface Releasable {
  /** Called once for each guard. */
  release(): void;
}

/** The `undo` of a wait whose result is a guard. */
export function releaseGuard(guard: Releasable): boolean {
  guard.release();
  return true;
}

/** The property in which a guard keeps what it holds. */
export const HOLD: unique symbol = /* @__PURE__ */ Symbol("hold");
