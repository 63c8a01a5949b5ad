/** Counts the items that came of one message, and reports once all have left the pipeline. */
export class Acknowledgement {
  /** Whether the message is lost if it fails now, so that it should not share a batch's failure. */
  readonly isLastDelivery: boolean;
  readonly #onDone: (isHandled: boolean) => void;
  #items = 1;
  #isHandled = true;

  /** Starts with one item. */
  constructor(onDone: (isHandled: boolean) => void, isLastDelivery: boolean) {
    this.#onDone = onDone;
    this.isLastDelivery = isLastDelivery;
  }

  /** One acknowledgement for an item that is made of several. */
  static join(parts: readonly Acknowledgement[]): Acknowledgement {
    return new Acknowledgement(
      (isHandled) => parts.forEach((part) => part.release(isHandled)),
      parts.some((part) => part.isLastDelivery),
    );
  }

  /** Counts one more item. */
  retain(): this {
    this.#items++;
    return this;
  }

  /** An item was handled, or it failed. */
  release(isHandled: boolean): void {
    this.#isHandled &&= isHandled;
    if (--this.#items === 0) this.#onDone(this.#isHandled);
  }
}
