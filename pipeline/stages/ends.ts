// The last stage of a run, or of a branch: where it meets its caller.

import { type Deferred, deferred } from "@interlock/sync/internal";
import { TimeSlice } from "./time_slice.ts";
import type { Acknowledgement } from "./acknowledgement.ts";
import type { Interruption } from "./run.ts";
import { allClosed } from "./sources.ts";
import { NONE, Stage, STAGE_SLICE } from "./stage.ts";

const FINISHED = { done: true, value: undefined } as const;

abstract class End extends Stage {
  readonly #closed = deferred<void>();
  /** Settles once this end is closed, with the stages and sources that served it alone. */
  readonly done: Promise<void> = this.#closed.promise;

  constructor(readonly upstream: Stage) {
    super(upstream.run);
    this.run.addEnd(this);
  }

  get isDrained(): boolean {
    return true;
  }

  pull(): unknown {
    return NONE;
  }

  protected release(interruption: Interruption | undefined): void {
    const { run } = this;
    this.upstream.close(interruption);
    const closed = allClosed(run.removeEnd(this));
    const { failure } = run;
    const { resolve, reject } = this.#closed;
    // As in `for...of`, an error on closing the source gives way to the one that caused it.
    const fail = (): void => reject(failure!.reason);
    if (failure) closed.then(fail, fail);
    else closed.then(resolve, reject);
  }
}

/** Takes all items as they come. */
export class CollectingEnd extends End {
  readonly items: unknown[] = [];
  readonly #timeSlice = new TimeSlice(STAGE_SLICE);

  /** `placeOf` says where the item just pulled belongs, if not last. */
  constructor(upstream: Stage, readonly placeOf?: () => number) {
    super(upstream);
  }

  override advance(): void {
    const { items } = this;
    for (let item; !this.run.failure && (item = this.upstream.pull()) !== NONE;) {
      const place = this.placeOf?.() ?? items.length;
      // An array with holes is slower for its user.
      while (items.length < place) items.push(item);
      items[place] = item;
      this.run.scheduler.wake();
      if (this.#timeSlice.tick()) return;
    }
    if (this.upstream.isDrained && !this.run.failure) this.run.finishEnd(this);
  }
}

/** Takes an item for each call of `next`. A generator would await items that are promises. */
export class IteratingEnd<T> extends End implements AsyncIterableIterator<T> {
  readonly #requests: Deferred<IteratorResult<T>>[] = [];
  /** Of the item that the caller has: asking for the next shows that it was handled. */
  #lent: Acknowledgement | undefined;
  #hasLeft = false;
  #isReported = false;

  constructor(upstream: Stage) {
    super(upstream);
    // A failure waits for the next call of `next`.
    this.done.catch(() => {});
  }

  override get vacancies(): number {
    return this.#requests.length;
  }

  /** Keeps Vue from wrapping it in a proxy, through which private fields cannot be read. */
  get [Symbol.toStringTag](): string {
    return "PipelineIterator";
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<T>> {
    if (this.isClosed) return this.#outcome();
    this.#lent?.release(true);
    this.#lent = undefined;
    const request = deferred<IteratorResult<T>>();
    this.#requests.push(request);
    this.run.scheduler.wake();
    return request.promise;
  }

  async return(): Promise<IteratorResult<T>> {
    const reason = new DOMException("The pipeline's reader has left", "AbortError");
    this.#hasLeft = true;
    if (!this.isClosed) this.run.leaveEnd(this, { reason });
    // What went wrong further on in the items is nothing to a reader that did not get there.
    await this.done.catch((error) => this.run.failure ?? Promise.reject(error));
    this.#isReported = true;
    return FINISHED;
  }

  override advance(): void {
    if (this.#requests.length === 0) return;
    const value = this.upstream.pull() as T | typeof NONE;
    if (value !== NONE) {
      this.#lent?.release(true);
      this.#lent = this.upstream.acknowledgement;
      this.#requests.shift()!.resolve({ done: false, value });
      this.run.scheduler.wake();
    } else if (this.upstream.isDrained && !this.run.failure) {
      this.#lent?.release(true);
      this.#lent = undefined;
      this.run.finishEnd(this);
    }
  }

  protected override release(interruption: Interruption | undefined): void {
    super.release(interruption);
    for (const { resolve, reject } of this.#requests.splice(0)) {
      this.#outcome().then(resolve, reject);
    }
  }

  async #outcome(): Promise<IteratorResult<T>> {
    if (this.#isReported || this.#hasLeft) return FINISHED;
    this.#isReported = true;
    await this.done;
    return FINISHED;
  }
}
