// The spawner's end of a worker's channel, on every runtime.

import {
  type Emitter,
  errorOf,
  GREETING,
  messaging,
  node,
  nodeThreads,
  type Port,
  prefersNode,
  scope,
  SPAWNED,
  type WorkerLike,
} from "./runtime.ts";

/** Milliseconds between greetings to a worker that has not answered yet. */
const GREETING_INTERVAL = 20;

/** The spawner's end. */
export interface ChildPort extends Port {
  /**
   * Whether `terminate` would release the life lock of a thread that still runs, as it does for a
   * Node worker on Deno. Then nothing would be left to tell when the thread has really ended.
   */
  readonly terminateFeignsDeath: boolean;
  /** The runtime's report of the thread's end, where it makes one. Deno's may be premature. */
  onExit(listener: () => void): void;
  /** Stops telling the worker that it was spawned. */
  stopGreeting(): void;
  /** Keeps the worker from keeping the process alive. */
  unref(): void;
  /** Calls the runtime's own terminate. */
  terminate(): void;
}

/** Starts a worker. */
export function startWorker(entry: URL | (() => WorkerLike), name?: string): ChildPort {
  const worker = typeof entry === "function"
    ? markedAsSpawned(entry)
    : prefersNode
    ? markedAsSpawned(() => new node!.Worker(entry, { name }))
    : new Worker(entry, { type: "module", name });
  if (typeof worker?.terminate !== "function") {
    throw new TypeError("Cannot spawn a thread: the entry function did not return a Worker");
  }
  const target = worker as unknown as Emitter | Worker;
  const isMarkEnough = typeof entry !== "function" && prefersNode;
  const stopGreeting = isMarkEnough ? () => {} : greet(target);
  return {
    ...messaging(target),
    terminateFeignsDeath: "on" in target && scope.Deno !== undefined,
    onError(listener): void {
      if ("on" in target) return target.on("error", listener);
      target.addEventListener("error", (event) => {
        event.preventDefault();
        listener(errorOf(event));
      });
    },
    onExit(listener): void {
      if ("on" in target) target.on("exit", listener);
      else target.addEventListener("close", listener);
    },
    stopGreeting,
    unref: () => "on" in target ? target.unref() : unrefWebWorker(target),
    terminate(): void {
      stopGreeting();
      worker.terminate();
    },
  };
}

/**
 * On Deno a terminated Web Worker that still runs keeps the process alive, and has no public
 * `unref`. The method behind that of `node:worker_threads` is the one with an unnamed symbol.
 */
function unrefWebWorker(worker: Worker): void {
  if (scope.Deno === undefined) return;
  const key = Object.getOwnPropertySymbols(Worker.prototype).find((each) => !each.description);
  const setRef = key && Reflect.get(worker, key);
  if (typeof setRef === "function") setRef.call(worker, false);
}

function markedAsSpawned(start: () => WorkerLike): WorkerLike {
  const threads = nodeThreads();
  const own = threads?.getEnvironmentData(SPAWNED);
  threads?.setEnvironmentData(SPAWNED, true);
  try {
    return start();
  } finally {
    threads?.setEnvironmentData(SPAWNED, own);
  }
}

/** Tells a worker that it was spawned, until the returned function is called. */
function greet(worker: Emitter | Worker): () => void {
  const { threadId } = worker as Emitter;
  const threads = threadId === undefined ? undefined : nodeThreads();
  let channel = threads && new threads.BroadcastChannel(SPAWNED);
  const send = (): void => {
    channel?.postMessage(threadId);
    if (!("on" in worker)) worker.postMessage({ interlock: GREETING });
  };
  send();
  const timer = setInterval(send, GREETING_INTERVAL);
  return () => {
    clearInterval(timer);
    channel?.close();
    channel = undefined;
  };
}
