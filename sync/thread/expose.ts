import { InvalidOperationError } from "../errors.ts";
import { assertFunction, assertOptions, describe } from "../internal/check.ts";
import { keepClasses } from "./keep_classes.ts";
import { whenSpawned } from "./parent_port.ts";
import { isMainThread } from "./runtime.ts";
import { Server } from "./server.ts";

/** The options of {@linkcode expose}. */
export interface ExposeOptions {
  /** The shared classes that this worker receives. Only a bundle needs them named. */
  classes?: readonly { prototype: object }[];
  /**
   * Runs when the thread is stopped, after its calls have ended, and is awaited: for closing
   * connections. Interlock's waits work inside it. If it fails, `stop` rejects with its error, and
   * the thread still ends.
   */
  onStop?: () => unknown;
}

let timesExposed = 0;
let server: Server | undefined;

/**
 * Serves the functions of `api` to the thread that spawned this one, and returns it. On a thread
 * that Interlock did not start it only returns it, so the module can be imported anywhere.
 *
 * @example
 * ```ts
 * import { expose, type Mutex } from "@interlock/sync";
 *
 * export const api = expose({
 *   bump(mutex: Mutex, counter: Int32Array): number {
 *     return mutex.runSync(() => ++counter[0]);
 *   },
 * });
 * ```
 */
export function expose<Api extends object>(api: Api, options: ExposeOptions = {}): Api {
  if (typeof api !== "object" || api === null) {
    throw new TypeError(`Cannot expose ${describe(api)}: it must be an object of functions`);
  }
  assertOptions(options);
  const { classes, onStop } = options;
  keepClasses(classes);
  if (onStop !== undefined) assertFunction(onStop, "onStop");
  if (isMainThread) return api;
  if (server !== undefined) throw exposedAgain();
  if (++timesExposed > 1) return api;
  whenSpawned((port) => {
    // A Web Worker learns that it was spawned only after its module has run.
    if (timesExposed > 1) throw exposedAgain();
    server = new Server(port, { api, onStop });
  });
  return api;
}

/**
 * Sends this thread's spawner a one-way message, in order with its answers. `tag` is plain data.
 * `value` travels like a call's result, or with `isError` like its error, which never throws.
 */
export function sendToSpawner(tag: unknown, value: unknown, isError = false): void {
  server!.sendMessage(tag, value, isError);
}

function exposedAgain(): InvalidOperationError {
  return new InvalidOperationError("Cannot expose again: this worker already serves an API");
}
