import { isThenable, startTimer, timedOut } from "@interlock/sync/internal";
import type { PlainStep } from "../types.ts";
import { isWebStream } from "./async_sources.ts";
import type { Interruption } from "./run.ts";
import { closeReader, closeUnread, openerOf, type Reader, type ReaderOpener } from "./sources.ts";
import { NONE, type Stage, STAGE_SLICE } from "./stage.ts";
import { assertMany, type StepSettings } from "./step_settings.ts";
import { type Entry, StepStage } from "./step_stage.ts";
import { CALLER_STRIDE, TimeSlice } from "./time_slice.ts";

/** On demand, the most items in flight for each call at once. The rest wait behind a slow item. */
const ITEMS_PER_CALL = 4;

/** A stage whose step is a function on this thread. */
export class PlainStage extends StepStage {
  protected override readonly timeSlice: TimeSlice = new TimeSlice(STAGE_SLICE, CALLER_STRIDE);
  readonly #step: PlainStep<unknown, unknown>;
  readonly #controller = new AbortController();
  readonly #signal = this.#controller.signal;
  /** With a `timeout`, the controller of each entry's latest try. Entries are reused, so few. */
  readonly #tries = new Map<Entry, AbortController>();
  /** Each cancels a timer for a `timeout` or a `retryDelay`. */
  readonly #timers = new Set<() => void>();
  /** Whether an item gets an entry only if its call is still running, or has failed, on return. */
  readonly #entersLate: boolean;
  /** Items in a call or between two tries. The latter count so that one at a time keeps order. */
  #running = 0;
  /** The entries whose `flatMap` result may hold a file or the like, until it has been read. */
  readonly #streams = new Set<Entry>();
  /** What `flatMap` is reading from the first entry's result, which may be endless. */
  #reader: Reader | undefined;
  /** Whether it makes results only as fast as they are pulled. */
  #isOnDemand = false;
  /** Whether pulls have used up the stage's time for this round. */
  #isSliceOver = false;

  constructor(upstream: Stage, step: PlainStep<unknown, unknown>, settings: StepSettings) {
    super(upstream, settings);
    this.#step = step;
    this.#entersLate = settings.kind === "forEach" && settings.timeout === Infinity &&
      !this.run.needsAcknowledgements;
    // Each message that waits in a stage is one more to finish, or hand back, when the run ends.
    if (this.run.needsAcknowledgements) this.limitReadAhead();
  }

  override limitReadAhead(): void {
    this.#isOnDemand = !this.settings.isCapacityGiven;
    this.upstream.limitReadAhead();
  }

  override advance(): void {
    this.#isSliceOver = false;
    super.advance();
  }

  pull(): unknown {
    if (this.first === undefined) this.#admitForPull();
    for (let entry = this.ready; entry !== undefined; entry = this.ready) {
      if (this.settings.kind !== "flatMap") {
        this.acknowledgement = entry.acknowledgement?.retain();
        const { result } = entry;
        this.complete(entry);
        return result;
      }
      const item = this.#pullFrom(entry);
      if (item !== NONE || entry === this.first) return item;
    }
    return NONE;
  }

  protected admit(): boolean {
    if (this.#running + this.#streams.size >= this.settings.concurrency) return false;
    if (this.#isOnDemand && this.#isAheadOfDemand()) return false;
    const item = this.upstream.pull();
    if (item === NONE) return false;
    if (this.#entersLate) this.#attemptWithoutEntry(item);
    else this.#attempt(this.#enterWith(item));
    return true;
  }

  protected release(interruption: Interruption | undefined): void {
    for (const cancel of this.#timers) cancel();
    if (interruption) {
      for (const each of [this.#controller, ...this.#tries.values()]) {
        each.abort(interruption.reason);
      }
    }
    const reason = interruption?.reason;
    if (this.#reader) {
      this.#streams.delete(this.first!);
      this.run.addClosing(closeReader(this.#reader, reason));
    }
    for (const { result } of this.#streams) {
      this.run.addClosing(closeUnread(result as ReaderOpener, reason));
    }
    this.upstream.close(interruption);
  }

  #isAheadOfDemand(): boolean {
    const { ready } = this;
    // A stream is ready for as long as it is read, and `concurrency` already bounds those.
    if (ready !== undefined && !this.#streams.has(ready)) return true;
    return this.counts.inFlight >= ITEMS_PER_CALL * this.settings.concurrency;
  }

  /** A stage that does not work ahead would otherwise pass on only one result in each round. */
  #admitForPull(): void {
    const isHeldBack = this.#isOnDemand || this.settings.kind === "flatMap";
    if (!isHeldBack || this.#isSliceOver || !this.hasRoom || !this.admit()) return;
    this.#isSliceOver = this.timeSlice.tick();
    this.run.scheduler.wake();
  }

  #enterWith(item: unknown, index?: number): Entry {
    const entry = this.enter(index);
    entry.item = item;
    entry.failures = 0;
    return entry;
  }

  #attemptWithoutEntry(item: unknown): void {
    if (this.run.failure) return void this.#enterWith(item);
    const step = this.#step, index = this.counts.received++;
    try {
      const result = step(item, { index, signal: this.#signal });
      if (isThenable(result)) this.#await(this.#enterWith(item, index), result);
      else this.counts.completed++;
    } catch (error) {
      const entry = this.#enterWith(item, index);
      if (this.#afterFailure(entry, error) === "retry") this.#attempt(entry);
    }
  }

  #attempt(entry: Entry): void {
    while (!this.run.failure) {
      try {
        const result = this.settings.timeout === Infinity
          ? this.#call(entry, this.#signal)
          : this.#callWithTimeout(entry);
        if (isThenable(result)) this.#await(entry, result);
        else this.#accept(entry, result);
        return;
      } catch (error) {
        if (this.#afterFailure(entry, error) !== "retry") return;
      }
    }
  }

  #call({ item, index }: Entry, signal: AbortSignal): unknown {
    const step = this.#step;
    return step(item, { index, signal });
  }

  /** A call that has timed out may never return, so the stage goes on without it. */
  #callWithTimeout(entry: Entry): unknown {
    const controller = new AbortController();
    this.#tries.set(entry, controller);
    const deadline = performance.now() + this.settings.timeout;
    const result = this.#call(entry, controller.signal);
    if (!isThenable(result)) return result;
    return new Promise((resolve, reject) => {
      let isLate = false;
      const cancel = this.#after(deadline - performance.now(), () => {
        isLate = true;
        const error = timedOut(this.settings.name, this.settings.timeout);
        reject(error);
        controller.abort(error);
      });
      Promise.resolve(result)
        .then((value) => isLate ? this.#discard(value) : resolve(value), reject)
        .finally(cancel);
    });
  }

  async #await(entry: Entry, promise: PromiseLike<unknown>): Promise<void> {
    this.#running++;
    try {
      const result = await promise;
      if (this.isClosed) this.#discard(result);
      else this.#accept(entry, result);
    } catch (error) {
      if (!this.isClosed && this.#afterFailure(entry, error) === "retry") this.#attempt(entry);
    }
    this.#running--;
  }

  /** Fails the entry, or arranges its next try, or tells the caller to retry at once. */
  #afterFailure(entry: Entry, error: unknown): "retry" | undefined {
    const { retries, retryDelay } = this.settings;
    if (entry.failures++ >= retries) this.fail(entry, entry.item, error);
    else if (retryDelay === undefined) return "retry";
    else this.#retryLater(entry, retryDelay);
  }

  #retryLater(entry: Entry, retryDelay: (tryNumber: number) => number): void {
    try {
      this.#after(retryDelay(entry.failures), () => {
        this.#running--;
        this.#attempt(entry);
      });
      this.#running++;
    } catch (error) {
      this.fail(entry, entry.item, error);
    }
  }

  /** Starts a timer that ends with the stage, and returns the function that cancels it. */
  #after(delay: number, callback: () => void): () => void {
    const stop = startTimer(delay, () => {
      this.#timers.delete(cancel);
      callback();
    });
    const cancel = (): void => {
      this.#timers.delete(cancel);
      stop();
    };
    this.#timers.add(cancel);
    return cancel;
  }

  #accept(entry: Entry, result: unknown): void {
    const { kind } = this.settings;
    if (kind === "forEach" || kind === "filter" && !result) return this.complete(entry);
    if (kind === "flatMap") {
      entry.result = openerOfResult(result);
      if (mayHoldResource(result as object)) this.#streams.add(entry);
    } else {
      entry.result = kind === "filter" ? entry.item : result;
    }
    this.offer(entry);
  }

  /** Closes a result that has come too late. Its item has already failed or been cancelled. */
  #discard(result: unknown): void {
    if (this.settings.kind !== "flatMap") return;
    const close = async (): Promise<void> =>
      await closeUnread(openerOfResult(result), this.#signal.reason);
    close().catch(() => {});
  }

  #pullFrom(entry: Entry): unknown {
    try {
      const reader = this.#reader ??= (entry.result as ReaderOpener)({
        wake: () => this.run.scheduler.wake(),
        fail: (error) => this.#abandon(entry, error),
        discard: () => {},
      });
      const item = reader.poll();
      if (item !== NONE) {
        this.acknowledgement = entry.acknowledgement?.retain();
      } else if (reader.isDone && reader === this.#reader) {
        this.#forgetResult(entry);
        this.complete(entry);
      }
      return item;
    } catch (error) {
      this.#abandon(entry, error);
      return NONE;
    }
  }

  /** There is no retry here, since some of the results may have been passed on. */
  #abandon(entry: Entry, error: unknown): void {
    if (this.#reader) closeReader(this.#reader, error).catch(() => {});
    this.#forgetResult(entry);
    this.fail(entry, entry.item, error);
  }

  #forgetResult(entry: Entry): void {
    this.#reader = undefined;
    if (this.#streams.size > 0) this.#streams.delete(entry);
  }
}

function openerOfResult(result: unknown): ReaderOpener {
  if (!isWebStream(result)) assertMany(result);
  return openerOf(result, "the result of flatMap");
}

/** True of streams and iterators, and false of arrays, sets and the like. */
function mayHoldResource(result: object): boolean {
  return !Array.isArray(result) &&
    (!(Symbol.iterator in result) || Symbol.asyncIterator in result || "next" in result);
}
