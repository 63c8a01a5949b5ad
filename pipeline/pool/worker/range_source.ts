import { StageError } from "../../stage_error.ts";
import type { TaskInfo } from "../../types.ts";
import { Halt, type Job, type RangeSettings } from "../job.ts";
import type { Invocation, Task, WorkSource } from "./work_source.ts";

/** The indices of `parallelFor`. Its tickets are positions, so nothing is queued. */
export class RangeSource implements WorkSource {
  readonly limit = Infinity;
  readonly #job: Job<RangeSettings>;
  readonly #worker: number;
  readonly #task: Task;
  readonly #shared: Pick<TaskInfo<unknown>, "context" | "token">;
  readonly #stop = (): void => this.#job.halt(Halt.stopped);

  constructor(
    job: Job<RangeSettings>,
    worker: number,
    { task, ...shared }: { task: Task } & Pick<TaskInfo<unknown>, "context" | "token">,
  ) {
    this.#job = job;
    this.#worker = worker;
    this.#task = task;
    this.#shared = shared;
  }

  get hasOffer(): boolean {
    return this.#job.range.hasOffer;
  }

  claim(_permit: number, blockSize: number): number {
    return this.#job.range.take(this.#worker, blockSize);
  }

  open(position: number): Invocation {
    const { context, token } = this.#shared;
    const index = this.#job.settings.from + position;
    return { task: this.#task, item: index, info: { context, index, token, stop: this.#stop } };
  }

  encode(): void {}

  commit(): void {}

  fail(position: number, cause: unknown): never {
    const { task: stage, from } = this.#job.settings;
    throw new StageError({ stage, index: from + position, item: from + position, cause });
  }

  rest(): void {
    if (!this.hasOffer) this.#job.state.results.notify();
  }
}
