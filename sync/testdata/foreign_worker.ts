// A worker of someone else's, which imports modules that call `expose`. It posts one message.

import { parentPort } from "node:worker_threads";
import { expose } from "../mod.ts";

const results = [expose({ n: 1 }).n, expose({ n: 2 }).n];
// Longer than a spawned worker takes to say that it is ready.
await new Promise((resolve) => setTimeout(resolve, 100));
if (parentPort) parentPort.postMessage([...results, parentPort.listenerCount("message")]);
else postMessage(results);
