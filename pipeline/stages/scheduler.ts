import { yieldIfDue } from "@interlock/sync/internal";

const resolved = /* @__PURE__ */ Promise.resolve();

/**
 * Repeats a round of work for as long as something asks for another, never within itself. It lets the
 * event loop turn every few milliseconds.
 */
export class Scheduler {
  readonly #round: () => void;
  #isWanted = false;
  #isActive = false;

  /** `round` must not throw. */
  constructor(round: () => void) {
    this.#round = round;
  }

  /** Whether another round will follow. */
  get isWanted(): boolean {
    return this.#isWanted;
  }

  /** Asks for a round. */
  wake(): void {
    this.#isWanted = true;
    if (this.#isActive) return;
    this.#isActive = true;
    resolved.then(this.#work);
  }

  readonly #work = (): void => {
    while (this.#isWanted) {
      this.#isWanted = false;
      this.#round();
      const turn = yieldIfDue();
      if (turn !== undefined) {
        turn.then(this.#work);
        return;
      }
    }
    this.#isActive = false;
  };
}
