import { expose as exposeToSpawner, type ExposeOptions } from "@interlock/sync";
import { assertOptions } from "@interlock/sync/internal";
import { Errand } from "./pool/errand.ts";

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
  return exposeToSpawner(api, { classes: [...Errand.classes, ...options.classes ?? []] });
}
