// What runs in a pool's workers. One loop serves all jobs in turns, and never blocks: so jobs that
// share a worker cannot deadlock, and async tasks, timers and messages have their event loop.

import { CancellationToken } from "@interlock/sync";
import { AdaptiveSpin, exposedFunction, park, SpinLength } from "@interlock/sync/internal";
import { Scheduler } from "../../stages/scheduler.ts";
import {
  type CallsSettings,
  Job,
  type JobDescriptor,
  Progress,
  type RangeSettings,
  type StageSettings,
} from "../job.ts";
import { Lease } from "../lease.ts";
import { type PoolState, WorkerWord } from "../pool_state.ts";
import type { CallArguments, JobContext } from "../protocol.ts";
import { CallSource } from "./call_source.ts";
import { JobRunner, type WorkerContext } from "./job_runner.ts";
import { LinkedToken } from "./linked_token.ts";
import { LoadBalancer } from "./load_balancer.ts";
import { RangeSource } from "./range_source.ts";
import { ReducingSource, StageSource } from "./stage_source.ts";
import type { WorkSource } from "./work_source.ts";

const resolved = /* @__PURE__ */ Promise.resolve();

/** The loop of one worker. */
export class WorkerLoop implements WorkerContext {
  readonly api: object;
  readonly worker: number;
  readonly lease: Lease;
  readonly balancer: LoadBalancer;
  readonly wake = (): void => this.#scheduler.wake();
  readonly #state: PoolState;
  readonly #scheduler = new Scheduler(() => this.#round());
  readonly #spin = new AdaptiveSpin();
  readonly #hasWork = (): boolean => this.#isDue() || this.#expectsMessage();
  /** In the order of their announcement, so the calls come first. */
  #runners: JobRunner[] = [];
  #calls: { source: CallSource; runner: JobRunner } | undefined;
  #rounds = 0;
  #hasJustRunCall = false;
  #isListening = false;
  #hasStarted = false;

  /** `generation` is that of its lease. */
  constructor(
    api: object,
    { state, worker, generation }: { state: PoolState; worker: number; generation?: number },
  ) {
    this.api = api;
    this.worker = worker;
    this.lease = new Lease(state, worker, generation);
    this.balancer = new LoadBalancer(state, worker, this.wake);
    this.#state = state;
  }

  start(): void {
    this.#hasStarted = true;
    this.wake();
  }

  /** Does this worker's part of a job, and settles as `JobRunner.left` does. */
  serve(descriptor: JobDescriptor, jobContext: JobContext): Promise<unknown> | undefined {
    if (!this.lease.enter()) return undefined;
    const job = new Job(this.#state, descriptor);
    job.setProgress(this.worker, Progress.read);
    this.lease.leave();
    if (job.isHalted) return undefined;

    const { signal } = jobContext;
    const token = CancellationToken.from(jobContext.token);
    const linked = signal && new LinkedToken([signal, token]);
    try {
      const source = this.#createSource(job, jobContext, linked ?? token);
      const runner = new JobRunner(this, job, { source, token, signal });
      if (source instanceof CallSource) this.#calls = { source, runner };
      this.#runners.push(runner);
      this.wake();
      return runner.left.promise.finally(() => linked?.unlink());
    } catch (error) {
      linked?.unlink();
      throw error;
    }
  }

  /** Takes a call that came by message. */
  deliver(slot: number, call: CallArguments | undefined): void {
    if (!this.lease.enter()) return;
    this.#calls?.source.deliver(slot, call);
    this.lease.leave();
    this.wake();
  }

  #createSource(job: Job, { context, initial }: JobContext, token: CancellationToken): WorkSource {
    const { api, worker } = this;
    const { settings } = job;
    if (settings.source === "calls") return new CallSource(job as Job<CallsSettings>, worker, api);
    const shared = { task: exposedFunction(api, settings.task), context, token };
    if (settings.source === "range") {
      return new RangeSource(job as Job<RangeSettings>, worker, shared);
    }
    const stage = job as Job<StageSettings>;
    if (settings.isReducing) return new ReducingSource(stage, worker, { ...shared, initial });
    return new StageSource(stage, worker, shared);
  }

  #round(): void {
    const { lease } = this;
    if (!this.#hasStarted || !lease.enter()) return;
    this.#state.write(this.worker, WorkerWord.rounds, ++this.#rounds);
    if (this.#hasJustRunCall) this.#spinForCall();
    this.#hasJustRunCall = false;
    let hasWorked = false;
    for (const runner of this.#runners) {
      if (!runner.takeTurn()) continue;
      this.#hasJustRunCall = runner === this.#calls?.runner;
      hasWorked = true;
    }
    lease.leave();
    if (this.#runners.some(isOver)) this.#leaveFinishedJobs();
    // Not at once, so that the microtasks which the tasks have queued run first.
    if (hasWorked) resolved.then(this.wake);
    if (!this.#isListening && this.#runners.length > 0) this.#listen();
  }

  /** The next call often follows at once. The calls' turn must come straight after this. */
  #spinForCall(): void {
    if (this.balancer.load > 0 || this.#runners.length > 1 || this.#expectsMessage()) return;
    if (!this.#state.tryStartSpinning(this.worker)) return;
    this.#spin.until(this.#hasWork, SpinLength.long);
    this.#state.stopSpinning(this.worker);
    // A call may have been left to this worker, which now has to wait for another.
    if (this.#expectsMessage()) this.#state.events.notify();
  }

  #leaveFinishedJobs(): void {
    const finished = this.#runners.filter(isOver);
    this.#runners = this.#runners.filter((runner) => !finished.includes(runner));
    for (const runner of finished) runner.leave();
    // Ends the wait.
    if (this.#runners.length === 0) this.#state.events.notify();
  }

  #expectsMessage(): boolean {
    return this.#state.read(this.worker, WorkerWord.callsExpected) > 0;
  }

  #isDue(): boolean {
    for (const runner of this.#runners) if (runner.hasWork || runner.isOver) return true;
    return false;
  }

  /** One standing wait, for as long as there are jobs. */
  #listen(): void {
    this.#isListening = true;
    const attempt = (): true | undefined => {
      this.#isListening = this.#runners.length > 0 && !this.lease.isLost;
      if (this.#isListening && this.#isDue()) this.wake();
      return this.#isListening ? undefined : true;
    };
    // Only a request to stop rejects it, and the pool has halted every job by then.
    park({ name: "WorkerPool", futex: this.#state.events, attempt }).catch(this.wake);
  }
}

function isOver(runner: JobRunner): boolean {
  return runner.isOver;
}
