import * as pipeline from "@interlock/pipeline";
import { recordProblems } from "../problems.ts";

Object.assign(globalThis, pipeline, {
  problems: recordProblems(),
  startPool: () =>
    pipeline.WorkerPool.start(() => new Worker("worker.js", { type: "module" }), { size: 2 }),
});
