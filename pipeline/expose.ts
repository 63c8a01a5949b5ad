import { expose as exposeToSpawner, type ExposeOptions } from "@interlock/sync";
import { assertOptions } from "@interlock/sync/internal";
import { RequestHandler } from "./pool/worker/request_handler.ts";

/**
 * Serves the functions of `api` as a pool's tasks, and returns it. It is the `expose` of
 * `@interlock/sync`, but it also keeps the pool's worker loop in a bundle.
 *
 * @example
 * ```ts
 * import { expose, type TaskInfo } from "@interlock/pipeline";
 *
 * export const tasks = expose({
 *   scale: (n: number, { context }: TaskInfo<{ factor: number }>) => n * context.factor,
 * });
 * ```
 */
export function expose<Api extends object>(api: Api, options: ExposeOptions = {}): Api {
  assertOptions(options);
  const classes = [...RequestHandler.classes, ...options.classes ?? []];
  return exposeToSpawner(api, { ...options, classes });
}
