import { isThenable } from "@interlock/sync/internal";
import type { PlainStep } from "../types.ts";
import { closeFeed, type Feed, openerOf } from "./sources.ts";
import { type Interruption, NONE, type Stage } from "./stage.ts";
import { assertMany, type Entry, type StepSettings, StepStage } from "./step_stage.ts";

/** A stage whose step is a function on this thread. */
export class PlainStage extends StepStage {
  readonly #step: PlainStep<unknown, unknown>;
  readonly #controller = new AbortController();
  readonly #signal = this.#controller.signal;
  #running = 0;
  /** What `flatMap` is reading from the first entry's result, which may be endless. */
  #feed: Feed | undefined;

  constructor(upstream: Stage, step: PlainStep<unknown, unknown>, settings: StepSettings) {
    super(upstream, settings);
    this.#step = step;
  }

  pull(): unknown {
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
    if (this.#running >= this.settings.concurrency) return false;
    const item = this.upstream.pull();
    if (item === NONE) return false;
    const entry = this.enter();
    entry.item = item;
    entry.failures = 0;
    this.#attempt(entry);
    return true;
  }

  protected release(interruption: Interruption | undefined): void {
    if (interruption) this.#controller.abort(interruption.reason);
    if (this.#feed) closeFeed(this.#feed, interruption?.reason).catch(() => {});
    this.upstream.close(interruption);
  }

  #attempt(entry: Entry): void {
    const step = this.#step;
    while (!this.run.failure) {
      try {
        const result = step(entry.item, { index: entry.index, signal: this.#signal });
        return isThenable(result) ? void this.#await(entry, result) : this.#accept(entry, result);
      } catch (error) {
        if (!this.#mayRetry(entry, error)) return;
      }
    }
  }

  async #await(entry: Entry, promise: PromiseLike<unknown>): Promise<void> {
    this.#running++;
    try {
      const result = await promise;
      if (!this.isClosed) this.#accept(entry, result);
    } catch (error) {
      if (!this.isClosed && this.#mayRetry(entry, error)) this.#attempt(entry);
    }
    this.#running--;
  }

  #mayRetry(entry: Entry, error: unknown): boolean {
    if (entry.failures++ < this.settings.retries) return true;
    this.fail(entry, entry.item, error);
    return false;
  }

  #accept(entry: Entry, result: unknown): void {
    const { kind } = this.settings;
    if (kind === "forEach" || kind === "filter" && !result) return this.complete(entry);
    if (kind === "flatMap") assertMany(result);
    entry.result = kind === "filter" ? entry.item : result;
    this.offer(entry);
  }

  #pullFrom(entry: Entry): unknown {
    try {
      const feed = this.#feed ??= openerOf(entry.result, "the result of flatMap")({
        wake: () => this.run.scheduler.wake(),
        fail: (error) => this.#abandon(entry, error),
        discard: () => {},
      });
      const item = feed.poll();
      if (item !== NONE) {
        this.acknowledgement = entry.acknowledgement?.retain();
      } else if (feed.isDone && feed === this.#feed) {
        this.#feed = undefined;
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
    if (this.#feed) closeFeed(this.#feed, error).catch(() => {});
    this.#feed = undefined;
    this.fail(entry, entry.item, error);
  }
}
