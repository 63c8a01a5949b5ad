/**
 * What a guard holds.
 *
 * @internal
 */
export interface Releasable {
  /** Called once for each guard. */
  release(): void;
}

/** The property in which a guard keeps what it holds. */
export const HOLD: unique symbol = Symbol("hold");
