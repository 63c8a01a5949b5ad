// A plain worker, with no library: asked for `count` items, it posts them one at a time.

import { parentPort } from "node:worker_threads";
import { makeRow } from "./items.ts";

function send(port: { postMessage(item: unknown): void }, [count, rows]: [number, boolean]): void {
  for (let i = 0; i < count; i++) port.postMessage(rows ? makeRow(i) : i);
}

if ("Worker" in globalThis) self.onmessage = (event) => send(self, event.data);
else parentPort!.on("message", (request) => send(parentPort!, request));
