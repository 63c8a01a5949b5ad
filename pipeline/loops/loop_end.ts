import { throwIfAborted, within } from "@interlock/sync/internal";
import type { JobHandle, JobInput } from "../pool/job_handle.ts";

/** What a loop that has ended is still waiting for. */
interface EndedLoop extends Pick<JobInput, "signal"> {
  /** Unset if the loop never started. */
  handle: JobHandle | undefined;
}

/** Waits for the calls that are still running, unless the signal fires, and then throws its reason. */
export async function waitForCalls({ handle, signal }: EndedLoop): Promise<void> {
  throwIfAborted(signal);
  if (handle !== undefined) await within(handle.done, "the loop", { signal });
  throwIfAborted(signal);
}

/**
 * Rejects with `error` once no call can write to the caller's memory any more. A signal that has fired
 * outranks it, since tasks that see a cancellation throw.
 */
export async function failLoop(error: unknown, loop: EndedLoop): Promise<never> {
  await waitForCalls(loop);
  throw error;
}
