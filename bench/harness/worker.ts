import { expose } from "@interlock/sync";
import "./warm_up.ts";

/** What a benchmark thread answers to. Two steps keep the hand-off of arguments out of the time. */
export interface Runner {
  prepare(absent: Int32Array, name: string, args: unknown[]): void;
  start(): unknown;
}

/** Takes the place of `expose` in the files of `bench/workers/`. */
export function serve<Api extends Record<string, (...args: never[]) => unknown>>(api: Api): Api {
  let next: (() => unknown) | undefined;
  expose({
    prepare(absent: Int32Array, name: string, args: unknown[]): void {
      next = () => {
        next = undefined;
        meet(absent);
        return api[name](...args as never[]);
      };
    },
    start: (): unknown => next!(),
  });
  return api;
}

/** Blocks until every thread has come. Bare atomics, so that no measured code sets the start. */
function meet(absent: Int32Array): void {
  if (Atomics.sub(absent, 0, 1) === 1) Atomics.notify(absent, 0);
  for (let seen; (seen = Atomics.load(absent, 0)) > 0;) Atomics.wait(absent, 0, seen);
}
