import * as pipeline from "@interlock/pipeline";

Object.assign(globalThis, pipeline, {
  startPool: () =>
    pipeline.WorkerPool.start(() => new Worker("worker.js", { type: "module" }), { size: 2 }),
});
