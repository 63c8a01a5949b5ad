import type { CancellationToken } from "@interlock/sync";
import { CANCELLATION, sendToSpawner, sharedNow, timedOut } from "@interlock/sync/internal";
import type { TaskInfo } from "../../types.ts";
import type { Job, StageSettings } from "../job.ts";
import type { TimedTry } from "../permits.ts";
import type { Notice } from "../protocol.ts";
import { LinkedToken } from "./linked_token.ts";
import { setLazyToken } from "./work_source.ts";

/** With the worker's number, this keeps a try's id within 31 bits. */
const MOST_SERIAL = 2 ** 20;

let serial = 0;

/**
 * A worker's side of a try with a `timeout`. The pool's thread watches the deadline, since this one
 * may be stuck in the task, and takes the item and the permit away once it has passed.
 */
export class RunningTry implements TimedTry {
  readonly id: number;
  readonly permit: number;
  readonly deadline: number;
  readonly #job: Job<StageSettings>;
  #token: LinkedToken | undefined;
  #isOver = false;

  /** Starts the clock, and gives `info` a token that follows it. */
  constructor(
    job: Job<StageSettings>,
    { worker, permit, info }: { worker: number; permit: number; info: TaskInfo<unknown> },
  ) {
    serial = serial % MOST_SERIAL + 1;
    this.id = serial * job.state.size + worker;
    this.permit = permit;
    this.deadline = sharedNow() + job.settings.timeout;
    this.#job = job;
    const { token } = info;
    setLazyToken(info, () => this.#isOver ? token : this.#createToken(token));
    job.permits.startTry(this);
  }

  /** The try's failure if it is late, whatever the task made of its token's firing. */
  get lateness(): DOMException | undefined {
    const { task, timeout } = this.#job.settings;
    return sharedNow() >= this.deadline ? timedOut(task, timeout) : undefined;
  }

  /** Tells whether the item and the permit are still this worker's. */
  end(): boolean {
    this.#isOver = true;
    this.#token?.unlink();
    if (this.#job.permits.endTry(this)) return true;
    sendToSpawner([this.#job.descriptor.id, "ended", this.id] satisfies Notice, undefined);
    return false;
  }

  #createToken(parent: CancellationToken): CancellationToken {
    this.#token = new LinkedToken([parent]);
    this.#token[CANCELLATION].expireAfter(Math.max(this.deadline - sharedNow(), 0));
    return this.#token;
  }
}
