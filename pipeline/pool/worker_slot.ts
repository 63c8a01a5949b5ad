import {
  spawn,
  type StopOptions,
  type Thread,
  ThreadExitError,
  type WaitOptions,
  type WorkerEntry,
} from "@interlock/sync";
import { deferred, ON_MESSAGE, SERVE, startTimer, UNREF, within } from "@interlock/sync/internal";
import { grantLease, revokeLease } from "./lease.ts";
import type { PoolState } from "./pool_state.ts";
import type { Notice, Request } from "./protocol.ts";
import { RequestHandler } from "./worker/request_handler.ts";

/** How soon to look again at a worker that was inside its lease, in milliseconds. */
const REVOKE_INTERVAL = 1;
/** As for `Thread.stop`. */
const STOP_TIMEOUT = 5000;

/** How a worker has left its slot. */
export interface WorkerExit {
  /** `abandoned` is the pool's own doing, and the worker may still be running. */
  reason: "stopped" | "exited" | "crashed" | "killed" | "abandoned";
  /** What its work fails with. After a crash, its `cause` is what nothing caught. */
  error: ThreadExitError;
}

/** What a slot needs of its pool. */
export interface SlotOwner {
  readonly entry: WorkerEntry;
  readonly state: PoolState;
  readonly killAfter: number;
  onNotice(notice: Notice, value: unknown, isError: boolean): void;
  /** The worker will never again write to the pool's memory. */
  onExit(worker: number, exit: WorkerExit): void;
}

/** What to do with a request's answer. Neither is called if the worker is gone first. */
export interface ReplyHandlers {
  onReply?(value: unknown): void;
  onError(error: unknown): void;
}

/**
 * The place of one worker, and of those that replace it.
 *
 * @internal
 */
export class WorkerSlot {
  readonly #owner: SlotOwner;
  readonly #worker: number;
  #thread: Thread | undefined;
  #starting: Promise<void> | undefined;
  /** Resolves when the pool has given up on the present worker, which may then never end. */
  #givenUp = deferred();
  #generation = 0;

  constructor(owner: SlotOwner, worker: number) {
    this.#owner = owner;
    this.#worker = worker;
  }

  get isRunning(): boolean {
    return this.#thread !== undefined;
  }

  get isEmpty(): boolean {
    return this.#thread === undefined && this.#starting === undefined;
  }

  /** Starts a worker in an empty slot. `onStart` is called before anything else can happen to it. */
  start(options: WaitOptions, onStart?: () => void): Promise<void> {
    return this.#starting = this.#spawn(options).then(
      (thread) => {
        this.#starting = undefined;
        this.#install(thread);
        onStart?.();
        // It can fail only if the thread has ended, which `exited` reports.
        this.send(["start"], { onError() {} });
      },
      (error) => {
        this.#starting = undefined;
        throw error;
      },
    );
  }

  send(request: Request, { onReply, onError }: ReplyHandlers): void {
    const thread = this.#thread;
    thread?.[SERVE](null, ...request).then(
      (value) => thread === this.#thread && onReply?.(value),
      (error) => thread === this.#thread && !(error instanceof ThreadExitError) && onError(error),
    );
  }

  /** Ends the worker if the runtime can, and empties the slot whether or not it can. */
  abandon(reason: string): void {
    const thread = this.#thread;
    if (thread === undefined) return;
    const tryVacate = (): void => {
      if (thread !== this.#thread) return;
      if (!revokeLease(this.#owner.state, this.#worker)) {
        startTimer(REVOKE_INTERVAL, tryVacate);
        return;
      }
      kill(thread);
      this.#givenUp.resolve();
      this.#vacate({ reason: "abandoned", error: exitError(thread, reason) });
    };
    tryVacate();
  }

  /** Ends the worker at once. Nothing of the pool's memory may be used again. */
  terminate(): void {
    if (this.#thread !== undefined) kill(this.#thread);
    this.#thread = undefined;
    this.#givenUp.resolve();
  }

  /** Stops the worker, or the one that is starting. */
  async stop({ timeout = STOP_TIMEOUT }: StopOptions = {}): Promise<void> {
    await this.#starting?.catch(() => {});
    const thread = this.#thread;
    if (thread === undefined) return;
    const ended = Promise.race([thread.stop({ timeout: Infinity }), this.#givenUp.promise]);
    await within(ended, `stopping thread "${thread.name}"`, { timeout });
  }

  async #spawn(options: WaitOptions): Promise<Thread> {
    const { entry, state, killAfter } = this.#owner;
    const thread = await spawn(entry, { ...options, name: `pool worker ${this.#worker}` });
    grantLease(state, this.#worker, ++this.#generation);
    const generation = killAfter === Infinity ? undefined : this.#generation;
    try {
      const join: Request = ["join", state, this.#worker, generation];
      await thread[SERVE](new RequestHandler(), ...join);
      return thread;
    } catch (cause) {
      thread.kill();
      if (!(cause instanceof TypeError)) throw cause;
      throw new TypeError(
        "Cannot start the pool: its worker cannot load the pool's loop, as in a bundle, " +
          'so import `expose` there from "@interlock/pipeline"',
        { cause },
      );
    }
  }

  #install(thread: Thread): void {
    this.#thread = thread;
    this.#givenUp = deferred();
    thread[ON_MESSAGE]((notice, value, isError) => {
      if (thread === this.#thread) this.#owner.onNotice(notice as Notice, value, isError);
    });
    thread.exited.then(({ reason, error: cause }) => {
      if (thread !== this.#thread) return;
      const fate = reason === "stopped" || reason === "killed" ? `was ${reason}` : reason;
      const options = reason === "crashed" ? { cause } : undefined;
      this.#vacate({ reason, error: exitError(thread, fate, options) });
    });
  }

  #vacate(exit: WorkerExit): void {
    this.#thread = undefined;
    this.#owner.onExit(this.#worker, exit);
  }
}

function exitError({ name }: Thread, fate: string, options?: ErrorOptions): ThreadExitError {
  return new ThreadExitError(`Cannot get an answer from thread "${name}": it ${fate}`, options);
}

/** Where a running thread cannot be killed, the request to stop at least ends Interlock's waits. */
function kill(thread: Thread): void {
  thread.stop({ timeout: 0 }).catch(() => {});
  thread.kill();
  thread[UNREF]();
}
