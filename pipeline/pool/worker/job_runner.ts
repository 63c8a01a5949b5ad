import { type CancellationToken, stopToken } from "@interlock/sync";
import { type Deferred, deferred, isThenable } from "@interlock/sync/internal";
import { TimeSlice } from "../../stages/time_slice.ts";
import { Halt, type Job, type StageSettings } from "../job.ts";
import type { Lease } from "../lease.ts";
import { NO_PERMIT, NO_TICKET, type Permits } from "../permits.ts";
import { WorkerWord } from "../pool_state.ts";
import type { LoadBalancer } from "./load_balancer.ts";
import { RunningTry } from "./timed_try.ts";
import type { WorkSource } from "./work_source.ts";

/** How long a worker stays with one job while others have work, in milliseconds. */
const TURN = 1;

/** What a runner needs of its worker. */
export interface WorkerContext {
  readonly api: object;
  readonly worker: number;
  readonly lease: Lease;
  readonly balancer: LoadBalancer;
  /** Asks for a round. */
  wake(): void;
}

/** The tokens after whose cancellation nothing starts, and no failure is reported. */
interface Tokens {
  token: CancellationToken;
  signal?: CancellationToken;
}

/**
 * One worker's part in one job. Every item of every kind of job goes through here. Its methods are
 * called inside the lease, which they leave while a task runs.
 */
export class JobRunner {
  /** Settles with the source's answer once the worker has left, or at once with a fatal error. */
  readonly left: Deferred<unknown> = deferred();
  readonly #context: WorkerContext;
  readonly #job: Job;
  readonly #permits: Permits;
  readonly #source: WorkSource & { hasDelivery?: boolean };
  readonly #tokens: Tokens;
  readonly #isTimed: boolean;
  readonly #timeSlice = new TimeSlice(TURN);
  /** How many async items are in flight. */
  #running = 0;
  /** How many of them the balancer knows of. */
  #published = 0;
  /** Whether the last turn is not used up yet. */
  #hasTime = false;

  constructor(
    context: WorkerContext,
    job: Job,
    { source, ...tokens }: { source: WorkSource } & Tokens,
  ) {
    this.#context = context;
    this.#job = job;
    this.#permits = job.permits;
    this.#source = source;
    this.#tokens = tokens;
    this.#isTimed = job.settings.source === "stage" && job.settings.timeout !== Infinity;
  }

  get isOver(): boolean {
    return this.#running === 0 && this.#job.isHaltedBy(~Halt.cancelling);
  }

  /** Whether a turn would start anything. */
  get hasWork(): boolean {
    const source = this.#source, permits = this.#permits;
    if (this.#running >= source.limit) return false;
    const isOnOffer = permits.hasRetry || source.hasOffer && permits.hasFree;
    if (!isOnOffer || this.#isEnding || stopToken.isCancellationRequested) return false;
    if (source.hasDelivery) return true;
    const { worker, balancer } = this.#context;
    return this.#job.state.read(worker, WorkerWord.callsExpected) === 0 && balancer.mayTake();
  }

  /** Starts items until there is none or the turn is over, and tells whether there was any. */
  takeTurn(): boolean {
    let hasWorked = false;
    this.#hasTime = true;
    while (this.#hasTime && !this.#context.lease.isLost && this.hasWork) {
      const permit = this.#permits.acquire(this.#context.worker);
      if (permit === NO_PERMIT) break;
      hasWorked = true;
      this.#use(permit, this.#permits.ticketOf(permit));
      this.#publishLoad();
    }
    return hasWorked;
  }

  leave(): void {
    this.left.resolve(
      this.#tokens.token.isCancellationRequested ? undefined : this.#source.answer,
    );
  }

  get #isEnding(): boolean {
    return this.#job.isHalted || this.#isSignalled;
  }

  get #isSignalled(): boolean {
    return this.#tokens.signal?.isCancellationRequested === true;
  }

  /** Runs items under one permit, starting with any `retry`, for as long as each ends at once. */
  #use(permit: number, retry: number): void {
    const timeSlice = this.#timeSlice;
    let mayGoOn = this.#hasTime && !this.#isEnding;
    for (let ticket = retry; mayGoOn; ticket = NO_TICKET) {
      if (ticket === NO_TICKET) ticket = this.#source.claim(permit, timeSlice.blockSize);
      if (ticket === NO_TICKET) break;
      this.#permits.setTicket(permit, ticket);
      const hasPermit = this.#perform(ticket, permit);
      if (timeSlice.tick()) this.#hasTime = false;
      if (!hasPermit) return;
      mayGoOn = this.#hasTime && !this.#job.seemsHalted && !this.#isSignalled;
    }
    this.#release(permit);
  }

  /** Makes one try, and tells whether the permit is free for the next item. */
  #perform(ticket: number, permit: number): boolean {
    const { api, worker, lease } = this.#context;
    const source = this.#source;
    let timed: RunningTry | undefined;
    let value: unknown;
    let isInside = true, hasFailed = false;
    try {
      const { task, item, info } = source.open(ticket);
      if (this.#isTimed) {
        timed = new RunningTry(this.#job as Job<StageSettings>, { worker, permit, info });
      }
      lease.leave();
      isInside = false;
      const result = task.call(api, item, info);
      value = isThenable(result) ? this.#encodeLater(result) : source.encode(result);
    } catch (error) {
      value = error;
      hasFailed = true;
    }
    const isAsync = !hasFailed && typeof value === "object" && value instanceof Promise;
    if (!isInside && !lease.enter()) {
      if (isAsync) (value as Promise<unknown>).catch(() => {});
      return false;
    }
    if (!isAsync) return this.#conclude(permit, ticket, timed, value, hasFailed);
    this.#concludeLater(permit, ticket, timed, value as Promise<unknown>);
    return false;
  }

  async #encodeLater(result: PromiseLike<unknown>): Promise<unknown> {
    return this.#source.encode(await result);
  }

  #concludeLater(
    permit: number,
    ticket: number,
    timed: RunningTry | undefined,
    encoded: Promise<unknown>,
  ): void {
    const { lease } = this.#context;
    const conclude = (value: unknown, hasFailed: boolean): void => {
      if (!lease.enter()) return;
      const before = this.#running--;
      if (this.#conclude(permit, ticket, timed, value, hasFailed)) {
        // While the turn lasts, the permit serves the next item, as it would after a sync one.
        if (this.#timeSlice.tick() || stopToken.isCancellationRequested) this.#hasTime = false;
        this.#use(permit, NO_TICKET);
      }
      this.#publishLoad();
      lease.leave();
      if (this.#running < before || !this.#hasTime) this.#context.wake();
    };
    this.#running++;
    encoded.then((value) => conclude(value, false), (error) => conclude(error, true));
  }

  #publishLoad(): void {
    const change = this.#running - this.#published;
    if (change === 0 || this.#context.lease.isLost) return;
    this.#published = this.#running;
    this.#context.balancer.addLoad(change);
    // Others may have left the next offer to this worker.
    if (change > 0 && this.#source.hasOffer && this.#permits.hasFree) {
      this.#job.state.events.notify();
    }
  }

  /** Ends a try with its encoded result or its error, and tells whether the permit is free. */
  #conclude(
    permit: number,
    ticket: number,
    timed: RunningTry | undefined,
    value: unknown,
    hasFailed: boolean,
  ): boolean {
    if (timed !== undefined) {
      if (!timed.end()) return false;
      const { lateness } = timed;
      if (lateness !== undefined) return this.#fail(permit, lateness);
    }
    if (hasFailed) return this.#fail(permit, value);
    try {
      this.#source.commit(ticket, value);
    } catch (error) {
      return this.#fail(permit, error);
    }
    this.#permits.finish(permit);
    return true;
  }

  #fail(permit: number, error: unknown): boolean {
    const permits = this.#permits;
    // On a worker that has crashed, waits throw. The item stays started, and is lost with the worker.
    if (stopToken.isCancellationRequested) return false;
    const { token, signal } = this.#tokens;
    try {
      const isWanted = !token.isCancellationRequested && !signal?.isCancellationRequested;
      if (isWanted && !this.#source.fail(permits.ticketOf(permit), error)) {
        permits.handOver(permit, this.#context.worker);
        this.#job.state.results.notify();
        return false;
      }
    } catch (fatal) {
      this.#job.halt(Halt.failed);
      this.left.reject(fatal);
    }
    permits.setTicket(permit, NO_TICKET);
    return true;
  }

  #release(permit: number): void {
    const job = this.#job;
    this.#permits.release(permit);
    if (job.isHalted) return job.state.results.notify();
    this.#source.rest();
    // This worker may now turn to something slow, while another sleeps for want of a permit.
    if (this.#source.hasOffer) job.state.events.notify();
  }
}
