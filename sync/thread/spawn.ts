import { assertSharedMemory } from "../internal/shared/allocate.ts";
import { describe } from "../internal/check.ts";
import { within } from "../internal/wait/park.ts";
import { checkWait, optionsOf } from "../internal/wait/wait.ts";
import { startWorker } from "./child_port.ts";
import { Connection } from "./connection.ts";
import { keepClasses } from "./keep_classes.ts";
import type { WorkerLike } from "./runtime.ts";
import { Thread, type UnknownApi } from "./thread.ts";
import type { WaitOptions, WaitOptionsOrSignal } from "../wait_options.ts";

/** A worker's module: its URL, or for bundlers a function that starts it. */
export type WorkerEntry = URL | string | (() => WorkerLike);

/** The options of {@linkcode spawn}. Its `timeout` is 30 s by default. */
export interface SpawnOptions extends WaitOptions {
  /** Names the thread in errors and debuggers. */
  name?: string;
}

/**
 * Starts a worker, and resolves once its module has called `expose`. If the module fails to load,
 * it rejects with that error.
 *
 * @example
 * ```ts
 * import { Mutex, spawn } from "@interlock/sync";
 *
 * // Any module that calls `expose`.
 * const entry = new URL(
 *   `data:text/javascript,import { expose } from "${import.meta.resolve("@interlock/sync")}";` +
 *     "expose({ isLocked: (mutex) => mutex.isLocked });",
 * );
 * await using thread = await spawn<{ isLocked(mutex: Mutex): boolean }>(entry);
 * await thread.call.isLocked(new Mutex()); // false
 * ```
 */
export async function spawn<Api = UnknownApi>(
  entry: WorkerEntry,
  options: WaitOptionsOrSignal<SpawnOptions> = {},
): Promise<Thread<Api>> {
  checkWait("spawn", options);
  const { name, signal, timeout = 30_000 } = optionsOf(options);
  if (name !== undefined && typeof name !== "string") {
    throw new TypeError(`Cannot use ${describe(name)} as name: it must be a string`);
  }
  assertSharedMemory("spawn a thread");
  keepClasses();
  const port = startWorker(typeof entry === "function" ? entry : toUrl(entry), name);
  const connection = new Connection(port, name);
  try {
    await within(connection.ready.promise, "waiting for the worker to call expose", {
      signal,
      timeout,
    });
  } catch (error) {
    connection.kill();
    throw error;
  }
  return new Thread(connection);
}

function toUrl(entry: URL | string): URL {
  try {
    return new URL(entry);
  } catch {
    throw new TypeError(
      `Cannot spawn ${describe(entry)}: the entry must be a function or an absolute URL, ` +
        'as new URL("./worker.ts", import.meta.url) is',
    );
  }
}
