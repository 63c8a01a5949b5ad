import { InvalidOperationError } from "@interlock/sync";

/** Work that waits until the write that caused it has ended. */
export interface Delivery {
  /** The one queued after this. */
  next?: Delivery;
  deliver(): void;
}

/** Throws the only error of `errors`, or several as an `AggregateError`. */
export function throwAll(errors: readonly unknown[]): void {
  if (errors.length === 1) throw errors[0];
  if (errors.length === 0) return;
  throw new AggregateError(errors, `Cannot finish cleanly: ${errors.length} callbacks threw`);
}

/**
 * Decides when the listeners of one collection and of all its views run: after the outermost write
 * or batch, and never one inside another, which is why they all see one order.
 *
 * @internal
 */
export class Dispatcher {
  /** Advances after each outermost write or batch. Changes of one epoch are delivered together. */
  epoch = 0;
  /** What callbacks have thrown, for the outermost write to rethrow. */
  readonly errors: unknown[] = [];
  #first: Delivery | undefined;
  #last: Delivery | undefined;
  #depth = 0;
  #isDelivering = false;
  /** Why writes are refused, while they are. */
  #refusal: string | undefined;

  /** Runs `work`, which does not throw, as a batch of each of `dispatchers`. */
  static batchAll(dispatchers: readonly Dispatcher[], work: () => void): void {
    for (const dispatcher of dispatchers) dispatcher.#depth++;
    work();
    const errors: unknown[] = [];
    for (const dispatcher of dispatchers) {
      if (dispatcher.#end()) errors.push(...dispatcher.errors.splice(0));
    }
    throwAll(errors);
  }

  /** Runs `work`, and holds back deliveries until it has ended. */
  batch<R>(work: () => R): R {
    this.#depth++;
    let result: R;
    try {
      result = work();
    } catch (error) {
      if (this.#end()) throwAll([error, ...this.errors.splice(0)]);
      throw error;
    }
    if (this.#end()) throwAll(this.errors.splice(0));
    return result;
  }

  /** A batch that changes items. */
  write<R>(work: () => R): R {
    this.assertWritable();
    return this.batch(work);
  }

  assertWritable(): void {
    if (this.#refusal === undefined) return;
    throw new InvalidOperationError(`Cannot change the collection: ${this.#refusal}`);
  }

  /** Runs `work`, which calls users' functions at a moment when they must not write. */
  refusingWrites(
    work: () => void,
    reason = "one of its views is in the middle of an update",
  ): void {
    const outer = this.#refusal;
    this.#refusal = reason;
    try {
      work();
    } finally {
      this.#refusal = outer;
    }
  }

  /** Whether no batch or delivery is under way. */
  get isIdle(): boolean {
    return this.#depth === 0 && !this.#isDelivering;
  }

  /** The fast path for a write of one change: while idle, it needs no batch and no queue. */
  deliverNow<A>(listener: (argument: A) => void, argument: A): void {
    this.#isDelivering = true;
    this.attempt(listener, argument);
    if (this.#drain()) throwAll(this.errors.splice(0));
  }

  enqueue(delivery: Delivery): void {
    if (this.#last) this.#last.next = delivery;
    else this.#first = delivery;
    this.#last = delivery;
  }

  /** Calls a listener, and keeps what it throws for later. */
  attempt<A>(listener: (argument: A) => void, argument: A): void {
    try {
      listener(argument);
    } catch (error) {
      this.errors.push(error);
    }
  }

  /** Ends a batch. True if it was the outermost write and has errors to throw. */
  #end(): boolean {
    if (--this.#depth > 0) return false;
    this.epoch++;
    return !this.#isDelivering && this.#drain();
  }

  #drain(): boolean {
    this.#isDelivering = true;
    for (; this.#first; this.#first = this.#first.next) this.#first.deliver();
    this.#last = undefined;
    this.#isDelivering = false;
    return this.errors.length > 0;
  }
}
