// The one file that knows which runtime this is: Web Workers on Deno and in browsers,
// `node:worker_threads` on Node and Bun.

import { fromErrorRecord } from "../internal/error_record.ts";

/** A Web Worker, or one of `node:worker_threads`. */
export interface WorkerLike {
  /** As on both kinds. */
  postMessage(message: unknown): void;
  /** As on both kinds. */
  terminate(): unknown;
}

interface Emitter {
  on(event: string, listener: (value: unknown) => void): void;
  postMessage(message: unknown, transfers: object[]): void;
}

interface NodeThreads {
  Worker: new (url: URL, options: { name?: string }) => WorkerLike;
  parentPort: Emitter | null;
}

interface NodeProcess {
  getBuiltinModule?(name: string): unknown;
  on(event: string, listener: (error: unknown) => void): void;
  exit(code: number): void;
  stdout: { write(text: string, done: () => void): void };
}

const scope = globalThis as unknown as Pick<Worker, "postMessage" | "addEventListener"> & {
  Deno?: unknown;
  WorkerGlobalScope?: unknown;
  navigator?: { locks?: { request(name: string, hold: () => unknown): Promise<unknown> } };
  process?: NodeProcess;
  close(): void;
};
// Some packages define WorkerGlobalScope on Node, whose global object is no event target.
const isWebWorker = scope.WorkerGlobalScope !== undefined && globalThis instanceof EventTarget;
const node = isWebWorker
  ? undefined
  : scope.process?.getBuiltinModule?.("node:worker_threads") as NodeThreads | undefined;
const prefersNode = node !== undefined && scope.Deno === undefined;

/** False in any worker. */
export const isMainThread: boolean = !isWebWorker && !node?.parentPort;

/** One end of the channel between a thread and its spawner. */
export interface Port {
  /** Sends a message. */
  post(message: unknown, transfers?: object[]): void;
  /** Listens for messages. */
  onMessage(listener: (message: unknown) => void): void;
  /** An error that nothing in the thread caught. */
  onError(listener: (error: unknown) => void): void;
}

function messaging(target: Emitter | typeof scope | Worker): Omit<Port, "onError"> {
  return {
    post: (message, transfers = []) => (target as Emitter).postMessage(message, transfers),
    onMessage(listener): void {
      if ("on" in target) target.on("message", listener);
      else target.addEventListener("message", (event) => listener(event.data));
    },
  };
}

/** A Web Worker's spawner learns only the text of its error. */
function errorOf(event: ErrorEvent): unknown {
  if (event.error) return event.error;
  const text = event.message?.replace(/^Uncaught (\(in promise\) )?/, "") ??
    "Cannot load the worker: its script was not found, or was refused";
  const [, name = "Error", message = text] = /^(\w*Error): (.*)$/s.exec(text) ?? [];
  const stack = `${name}: ${message}\n    at ${event.filename}:${event.lineno}:${event.colno}`;
  return fromErrorRecord({ type: name, name, message, stack, properties: {} });
}

/** The spawner's end. */
export interface ChildPort extends Port {
  /** The runtime's report of the thread's end, where it makes one. Deno's may be premature. */
  onExit(listener: () => void): void;
  /** Calls the runtime's own terminate. */
  terminate(): void;
}

/** Starts a worker. */
export function startWorker(entry: URL | (() => WorkerLike), name?: string): ChildPort {
  const worker = typeof entry === "function"
    ? entry()
    : prefersNode
    ? new node.Worker(entry, { name })
    : new Worker(entry, { type: "module", name });
  if (typeof worker?.terminate !== "function") {
    throw new TypeError("Cannot spawn a thread: the entry function did not return a Worker");
  }
  const target = worker as unknown as Emitter | Worker;
  return {
    ...messaging(target),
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
    terminate: () => void worker.terminate(),
  };
}

/** The worker's end. */
export interface ParentPort extends Port {
  /** Ends this thread. */
  close(): void;
}

/** This worker's channel to the thread that made it. */
export function parentPort(): ParentPort {
  if (node?.parentPort) {
    const process = scope.process!;
    return {
      ...messaging(node.parentPort),
      onError(listener): void {
        process.on("uncaughtException", listener);
        process.on("unhandledRejection", listener);
      },
      // A worker's output passes through its parent, and what is still queued would be lost.
      close: () => process.stdout.write("", () => process.exit(0)),
    };
  }
  return {
    ...messaging(scope),
    onError(listener): void {
      scope.addEventListener("error", (event) => {
        event.preventDefault();
        listener(errorOf(event));
      });
      scope.addEventListener("unhandledrejection", (event) => {
        event.preventDefault();
        listener((event as PromiseRejectionEvent).reason);
      });
    },
    close: () => scope.close(),
  };
}

/**
 * A Web Worker's end raises no event, but it releases the worker's Web Locks. Takes one for life,
 * and gives its name, unless the runtime reports ends reliably.
 */
export function holdLifeLock(): Promise<string | undefined> {
  const locks = prefersNode ? undefined : scope.navigator?.locks;
  if (locks === undefined) return Promise.resolve(undefined);
  const name = `interlock:${crypto.randomUUID()}`;
  return new Promise((resolve) => {
    locks.request(name, () => new Promise(() => resolve(name))).catch(() => resolve(undefined));
  });
}

/** Resolves once the thread that took this lock is dead. */
export async function lifeLockReleased(name: string): Promise<void> {
  await scope.navigator!.locks!.request(name, () => {});
}
