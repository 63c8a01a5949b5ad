// Ends runs while each kind of timer and wait is pending. The process must then exit by itself.

import { BlockingCollection } from "@interlock/collections";
import { parallelFor, pipeline, StageError } from "@interlock/pipeline";
import { CancellationTokenSource } from "@interlock/sync";
import { assertRejects } from "@std/assert";
import { rejectsWith, until } from "../../testing/support.ts";
import { Counter, gated, startPool, throwAt } from "./support.ts";

const HOUR = 3_600_000;

await using pool = await startPool();
const tokens = new CancellationTokenSource();
const options = { signal: tokens.token, onProgress() {} };

const failing = pipeline(new Counter(), options).map(pool.task("double")).forEach(throwAt(5000));
await assertRejects(() => failing, StageError);
for await (const _ of pipeline(new Counter(), options).map(pool.task("echo"))) break;

const source = new BlockingCollection<number>();
await source.addRange([0, 1]);
const context = gated(3, 1);
const batching = pipeline(source, options).map(pool.task("wait", { context }));
const waiting = [
  batching.batch(9, { maxDelay: HOUR }).toArray(),
  parallelFor(0, 1, pool.task("wait", { context: gated(1) }), options),
  pool.run("wait", 0, { context: gated(1), signal: tokens.token, timeout: HOUR }),
];
await until(() => batching.stats()[1].received === 1);
tokens.cancel();
await Promise.all(waiting.map((each) => rejectsWith("AbortError", each)));
