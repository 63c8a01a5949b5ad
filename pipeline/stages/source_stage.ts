import { closeReader, type Reader, type ReaderOpener } from "./sources.ts";
import type { Interruption, Run } from "./run.ts";
import { NONE, Stage } from "./stage.ts";

/** The first stage. It reads only what the next has room for. */
export class SourceStage extends Stage {
  readonly #open: ReaderOpener;
  #reader: Reader | undefined;

  constructor(run: Run, open: ReaderOpener) {
    super(run);
    this.#open = open;
  }

  get isDrained(): boolean {
    return this.#reader?.isDone === true;
  }

  override start(): void {
    this.#opened();
  }

  pull(): unknown {
    const reader = this.#reader;
    if (reader === undefined) return NONE;
    const item = reader.poll();
    this.acknowledgement = reader.acknowledgement;
    return item;
  }

  protected release(interruption: Interruption | undefined): void {
    // A source that was never read is closed too: a stream may already hold a connection.
    const close = async (): Promise<void> =>
      await closeReader(this.#opened(), interruption?.reason);
    this.run.sourceClosed = close();
  }

  #opened(): Reader {
    return this.#reader ??= this.#open({
      wake: () => this.run.scheduler.wake(),
      fail: (error) => this.run.fail(error),
      discard: () => {
        const counts = this.run.stages.find((stage) => stage.counts)?.counts;
        if (counts === undefined) return;
        counts.received++;
        counts.cancelled++;
      },
    });
  }
}
