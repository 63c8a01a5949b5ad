import { closeReader, closeUnread, type Reader, type ReaderOpener } from "./sources.ts";
import type { Interruption, Run } from "./run.ts";
import { NONE, Stage } from "./stage.ts";

/** The first stage. It reads only what the next has room for. */
export class SourceStage extends Stage {
  readonly #open: ReaderOpener;
  #reader: Reader | undefined;
  #allowsReuse = false;

  constructor(run: Run, open: ReaderOpener) {
    super(run);
    this.#open = open;
  }

  get isDrained(): boolean {
    return this.#reader?.isDone === true;
  }

  override allowReuse(): void {
    this.#allowsReuse = true;
  }

  override start(): void {
    this.#reader = this.#open({
      allowsReuse: this.#allowsReuse,
      wake: () => this.run.scheduler.wake(),
      fail: (error) => this.run.fail(error),
      discard: () => this.#countDiscarded(),
    });
  }

  override stop(): void {
    this.#reader?.stop?.();
  }

  pull(): unknown {
    const reader = this.#reader;
    if (reader === undefined) return NONE;
    const item = reader.poll();
    this.acknowledgement = reader.acknowledgement;
    return item;
  }

  protected release(interruption: Interruption | undefined): void {
    const reason = interruption?.reason;
    this.run.addClosing(
      this.#reader ? closeReader(this.#reader, reason) : closeUnread(this.#open, reason),
    );
  }

  /** The first stage that keeps counts answers for every item that was taken from the source. */
  #countDiscarded(): void {
    const counts = this.run.stages.find((stage) => stage.counts)?.counts;
    if (counts === undefined) return;
    counts.received++;
    counts.cancelled++;
  }
}
