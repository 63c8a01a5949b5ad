// Which runtime this is, and what both ends of a worker's channel share. Threads are Web Workers on
// Deno and in browsers, and `node:worker_threads` on Node and Bun.
//
// A worker must not speak unless `spawn` started it: its port may be a test runner's or another
// pool's. It learns that in one of three ways.
// - A Web Worker gets a GREETING message, repeated because its module may be slow to listen.
// - A Node worker finds SPAWNED in the environment data that it inherits. Listening to its port
//   would take messages from whoever owns it.
// - A Node worker that was made before `spawn` was called hears its `threadId` on the broadcast
//   channel of that name.

import { fromErrorRecord } from "../internal/error_record.ts";

export const GREETING = "hello";
export const SPAWNED = "interlock.spawned";

/** A Web Worker, or one of `node:worker_threads`. */
export interface WorkerLike {
  /** Sends the worker a message. */
  postMessage(message: unknown): void;
  /** Ends the worker. */
  terminate(): unknown;
}

/** A Node worker, or its `parentPort`. */
export interface Emitter {
  threadId?: number;
  on(event: string, listener: (value: unknown) => void): void;
  postMessage(message: unknown, transfers: object[]): void;
  unref(): void;
}

/** What is used of `node:worker_threads`. */
export interface NodeThreads {
  Worker: new (url: URL, options: { name?: string }) => WorkerLike;
  BroadcastChannel: new (
    name: string,
  ) => InstanceType<typeof BroadcastChannel> & { unref?(): void };
  parentPort: Emitter | null;
  threadId: number;
  getEnvironmentData(key: string): unknown;
  setEnvironmentData(key: string, value: unknown): void;
}

/** What is used of Node's `process`. */
export interface NodeProcess {
  getBuiltinModule?(name: string): unknown;
  prependListener(event: string, listener: (error: unknown) => void): void;
  listenerCount?(event: string): number;
  emit(event: string, ...args: unknown[]): void;
  exit(code: number): void;
  reallyExit(code: number): void;
  stdout: { write(text: string, done: () => void): void };
}

// Programs with only Node's types read this file's declarations, so they name none of the DOM's.

/** A Web Worker, or its global object. */
export interface WebPort {
  postMessage(message: unknown): void;
  addEventListener(
    type: "message",
    listener: (event: { data: { interlock?: unknown } | null }) => void,
  ): void;
  addEventListener(type: string, listener: (event: Event) => void): void;
}

/** What is used of an `ErrorEvent`. */
export interface ErrorReport {
  error?: unknown;
  message?: string;
  filename: string;
  lineno: number;
  colno: number;
}

/** What is used of the global object. */
export type Scope = WebPort & {
  Deno?: { exit(code?: number): void };
  WorkerGlobalScope?: unknown;
  navigator?: {
    locks?: {
      request(name: string, options: object, hold: (lock: unknown) => unknown): Promise<unknown>;
    };
  };
  process?: NodeProcess;
  removeEventListener(type: string, listener: (event: never) => void): void;
  close(): void;
};

export const scope = globalThis as unknown as Scope;

/** `node:worker_threads`, where the runtime has it. */
export function nodeThreads(): NodeThreads | undefined {
  return scope.process?.getBuiltinModule?.("node:worker_threads") as NodeThreads | undefined;
}

// Some packages define WorkerGlobalScope on Node, whose global object is no event target.
const isWebWorker = scope.WorkerGlobalScope !== undefined && globalThis instanceof EventTarget;

/** `node:worker_threads`, unless this is a Web Worker. */
export const node: NodeThreads | undefined = isWebWorker ? undefined : nodeThreads();

/** Whether a URL is started as a Node worker. */
export const prefersNode: boolean = node !== undefined && scope.Deno === undefined;

/** Whether this is neither Deno nor a runtime with Node's modules. */
export const isBrowser: boolean = node === undefined && scope.Deno === undefined;

/** False in any worker. */
export const isMainThread: boolean = !isWebWorker && !node?.parentPort;

// Workers that this one starts by other means inherit SPAWNED too, so it is made to name this one.
if (node?.parentPort && node.getEnvironmentData(SPAWNED) === true) {
  node.setEnvironmentData(SPAWNED, node.threadId);
}

/** One end of the channel between a thread and its spawner. */
export interface Port {
  /** Sends a message. */
  post(message: unknown, transfers?: object[]): void;
  /** Listens for messages. */
  onMessage(listener: (message: unknown) => void): void;
  /** Listens for an error that nothing in the thread caught or handled. */
  onError(listener: (error: unknown) => void): void;
}

/** Sending and listening, on either kind of worker or port. */
export function messaging(target: Emitter | WebPort): Omit<Port, "onError"> {
  return {
    post: (message, transfers = []) => (target as Emitter).postMessage(message, transfers),
    onMessage(listener): void {
      if ("on" in target) target.on("message", listener);
      else target.addEventListener("message", (event) => listener(event.data));
    },
  };
}

/** The error of an event. A Web Worker's spawner learns only its text. */
export function errorOf(event: ErrorReport): unknown {
  if (event.error) return event.error;
  const text = event.message?.replace(/^Uncaught (\(in promise\) )?/, "") ??
    "Cannot load the worker: its script was not found, or was refused";
  const [, name = "Error", message = text] = /^(\w*Error): (.*)$/s.exec(text) ?? [];
  const stack = `${name}: ${message}\n    at ${event.filename}:${event.lineno}:${event.colno}`;
  return fromErrorRecord({ type: name, name, message, stack, properties: {} });
}
