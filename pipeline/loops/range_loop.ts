import { ThreadExitError } from "@interlock/sync";
import { deferred, throwIfAborted, within } from "@interlock/sync/internal";
import { Halt, Job } from "../pool/job.ts";
import { JobHandle, type JobInput } from "../pool/job_handle.ts";
import { NO_TICKET } from "../pool/permits.ts";
import type { Plan } from "../pool_task.ts";
import { StageError } from "../stage_error.ts";
import { failLoop } from "./loop_end.ts";

/** A loop over `count` integers. */
export interface RangeLoop extends Pick<JobInput, "signal"> {
  from: number;
  count: number;
  concurrency: number;
}

/** Runs the loop, and tells whether it got to its end without a `stop`. */
export async function runRangeLoop(plan: Plan, loop: RangeLoop): Promise<boolean> {
  const { workers, name: task, context } = plan;
  const { from, count, signal } = loop;
  const concurrency = Math.max(Math.min(loop.concurrency, count), 1);
  workers.accept();
  const job = Job.create(workers.state, { source: "range", task, from, concurrency });
  job.range.offer(count);

  const { promise: ended, resolve, reject } = deferred();
  function fail(reason: unknown): void {
    job.halt(Halt.failed);
    reject(reason);
  }
  function recover(worker: number, cause: ThreadExitError): void {
    const tickets = job.permits.heldBy(worker).map((permit) => job.permits.ticketOf(permit));
    const position = tickets.find((ticket) => ticket !== NO_TICKET);
    if (position !== undefined) {
      fail(new StageError({ stage: task, index: from + position, item: from + position, cause }));
    } else if (job.isHaltedBy(Halt.failed)) {
      // The report of the failure may have died with it.
      fail(cause);
    }
  }
  function poll(): void {
    const isOver = job.isHaltedBy(Halt.stopped) ? job.permits.isAtRest : job.isExhausted;
    // A worker that fails halts the job before it gives back its permit. Its error follows by message.
    if (isOver && !job.isHaltedBy(Halt.failed)) resolve();
  }

  const handle = new JobHandle(workers, job, { context, signal, owner: { poll, fail, recover } });
  try {
    // With no indices, no worker would wake this thread.
    poll();
    await within(ended, "parallelFor", { signal });
    throwIfAborted(signal);
    const isStopped = job.isHaltedBy(Halt.stopped);
    if (isStopped || job.permits.finished === count) return !isStopped;
    throw new ThreadExitError("Cannot finish parallelFor: a worker died while it took its indices");
  } catch (reason) {
    handle.end({ reason });
    return failLoop(reason, { handle, signal });
  } finally {
    handle.end(undefined);
    workers.finish();
  }
}
