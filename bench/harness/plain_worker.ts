import { Worker as NodeWorker } from "node:worker_threads";
import type { Scope } from "./compare.ts";

/**
 * Starts the runtime's own kind of worker on `file` of `bench/workers/`. The function that this
 * returns posts it a request, and passes each of its messages to `receive` until that returns true.
 */
export function plainWorker<Message>(
  { defer }: Scope,
  file: string,
): (request: unknown, receive: (message: Message) => boolean) => Promise<void> {
  const url = new URL(`../workers/${file}`, import.meta.url);
  const worker = "Worker" in globalThis ? new Worker(url, { type: "module" }) : new NodeWorker(url);
  defer(() => worker.terminate());
  let listener: (message: Message) => void;
  if ("onmessage" in worker) worker.onmessage = (event) => listener(event.data);
  else worker.on("message", (message) => listener(message));
  return (request, receive) =>
    new Promise((resolve) => {
      listener = (message) => {
        if (receive(message)) resolve();
      };
      worker.postMessage(request);
    });
}
