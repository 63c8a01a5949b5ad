/** Counts the items that came of one message, and reports once all have left the pipeline. */
export class Acknowledgement {
  readonly #onDone: (isHandled: boolean) => void;
  #open = 1;
  #isHandled = true;

  /** Starts with one item. */
  constructor(onDone: (isHandled: boolean) => void) {
    this.#onDone = onDone;
  }

  /** One acknowledgement for an item that is made of several. */
  static join(parts: readonly Acknowledgement[]): Acknowledgement {
    return new Acknowledgement((isHandled) => parts.forEach((part) => part.release(isHandled)));
  }

  /** Counts one more item. */
  retain(): this {
    this.#open++;
    return this;
  }

  /** An item was handled, or it failed. */
  release(isHandled: boolean): void {
    this.#isHandled &&= isHandled;
    if (--this.#open === 0) this.#onDone(this.#isHandled);
  }
}
