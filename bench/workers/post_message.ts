// A plain worker, with no library: asked for `count` items, it posts them.

import { parentPort } from "node:worker_threads";
import { itemsOf, type SetName } from "../documents.ts";
import { makeRow } from "./items.ts";

/** With a `batch`, so many items of a set go in each message, as JSON. */
export interface Request {
  count: number;
  items: "numbers" | "rows" | SetName;
  batch?: number;
}

function send(port: { postMessage(item: unknown): void }, { count, items, batch }: Request): void {
  if (items === "numbers" || items === "rows") {
    for (let i = 0; i < count; i++) port.postMessage(items === "rows" ? makeRow(i) : i);
    return;
  }
  const set = itemsOf(items);
  for (let i = 0; i < count;) {
    if (batch === undefined) port.postMessage(set[i++ % set.length]);
    else {
      const gathered = [];
      while (gathered.length < batch && i < count) gathered.push(set[i++ % set.length]);
      port.postMessage(JSON.stringify(gathered));
    }
  }
}

if ("Worker" in globalThis) self.onmessage = (event) => send(self, event.data);
else parentPort!.on("message", (request) => send(parentPort!, request));
