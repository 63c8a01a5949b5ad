import { closeFeed, type Feed, type FeedOpener } from "./sources.ts";
import type { Run } from "./run.ts";
import { type Interruption, NONE, Stage } from "./stage.ts";

/** The first stage. It reads only what the next has room for. */
export class SourceStage extends Stage {
  readonly #open: FeedOpener;
  #feed: Feed | undefined;

  constructor(run: Run, open: FeedOpener) {
    super(run);
    this.#open = open;
  }

  get isDrained(): boolean {
    return this.#feed?.isDone === true;
  }

  override start(): void {
    this.#opened();
  }

  pull(): unknown {
    const feed = this.#feed;
    if (feed === undefined) return NONE;
    const item = feed.poll();
    this.acknowledgement = feed.acknowledgement;
    return item;
  }

  protected release(interruption: Interruption | undefined): void {
    // A source that was never read is closed too: a stream may already hold a connection.
    const close = async (): Promise<void> => await closeFeed(this.#opened(), interruption?.reason);
    this.run.sourceClosed = close();
  }

  #opened(): Feed {
    return this.#feed ??= this.#open({
      wake: () => this.run.scheduler.wake(),
      fail: (error) => this.run.fail(error),
      discard: () => {
        const tally = this.run.stages.find((stage) => stage.tally)?.tally;
        if (tally === undefined) return;
        tally.received++;
        tally.cancelled++;
      },
    });
  }
}
