// The worker's end of its channel, on every runtime.

import { ThreadStoppedError } from "../errors.ts";
import { pause } from "../internal/wait/spin.ts";
import {
  type Emitter,
  errorOf,
  GREETING,
  messaging,
  node,
  type NodeProcess,
  type Port,
  scope,
  SPAWNED,
} from "./runtime.ts";

/** How long a Node worker with nothing else to do stays alive in case it is about to be greeted. */
const GREETING_GRACE = 1000;

/** The worker's end. */
export interface ParentPort extends Port {
  /**
   * Calls `listener` as the last code that this thread runs, if it ends itself and that is sure.
   */
  onEnd(listener: () => void): void;
  /** Ends this thread. To `flush` its output first may need the spawner's event loop. */
  close(options?: { flush: boolean }): void;
}

/** Calls `serve` once this worker knows that `spawn` started it, which may be at once or never. */
export function whenSpawned(serve: (port: ParentPort) => void): void {
  if (!node?.parentPort) {
    return scope.addEventListener("message", function listen({ data }): void {
      if (data?.interlock !== GREETING) return;
      scope.removeEventListener("message", listen);
      serve(webPort());
    });
  }
  const { threadId, parentPort } = node;
  if (node.getEnvironmentData(SPAWNED) === threadId) return serve(nodePort(parentPort));
  const channel = new node.BroadcastChannel(SPAWNED);
  channel.onmessage = ({ data }) => {
    if (data !== threadId) return;
    channel.onmessage = null;
    channel.close();
    serve(nodePort(parentPort));
  };
  channel.unref?.();
  setTimeout(() => {}, GREETING_GRACE);
}

function nodePort(port: Emitter): ParentPort {
  const process = scope.process!;
  return {
    ...messaging(port),
    onError: (listener) => onUnhandledInProcess(process, listener),
    onEnd(listener): void {
      if (scope.Deno !== undefined) return onDenoEnd(listener);
      // `process.exit` runs the "exit" listeners, which may still use locks, and then this.
      const { reallyExit } = process;
      process.reallyExit = (code) => endWith(listener, () => reallyExit.call(process, code));
    },
    close({ flush } = { flush: true }): void {
      // A worker's output passes through its parent, and what is still queued would be lost.
      if (flush) process.stdout.write("", () => process.exit(0));
      else process.exit(0);
    },
  };
}

function webPort(): ParentPort {
  let onClose = (): void => {};
  return {
    ...messaging(scope),
    onError(listener): void {
      onUnhandledEvent("error", (event) => listener(errorOf(event as ErrorEvent)));
      onUnhandledEvent("unhandledrejection", (event) => {
        listener((event as PromiseRejectionEvent).reason);
      });
    },
    onEnd(listener): void {
      // A browser's `close()` lets the present task run on, so only our own call is known to be
      // last.
      if (scope.Deno === undefined) onClose = listener;
      else onDenoEnd(listener);
    },
    close(): void {
      if (scope.Deno !== undefined) return scope.close();
      // In a task of its own, no other code is on the stack or among the microtasks.
      setTimeout(() => {
        scope.close();
        onClose();
      });
    },
  };
}

let isEnded = false;

/** Whether this thread has ended itself, although its code still runs. */
export function hasEnded(): boolean {
  return isEnded;
}

/**
 * Keeps this thread out of shared memory from now on. After a worker has ended itself, Deno still
 * runs the callbacks of `setImmediate` and `nextTick` that are due, and they must not take locks in
 * the name of a dead thread. Every operation starts with an atomic call, so those are made to throw.
 */
export function leaveSharedMemory(): void {
  isEnded = true;
  for (const name of Object.getOwnPropertyNames(Atomics)) Reflect.set(Atomics, name, refuseToGoOn);
}

function refuseToGoOn(): never {
  throw new ThreadStoppedError("Cannot go on: this thread has ended");
}

/** Half a second or more. */
const PAUSES_UNTIL_ENDED = 2 ** 24;

/**
 * Calls `last`, then `end`, and never returns. A runtime ends a thread only at its next check for
 * interrupts, and until then the caller would run on although it was declared dead. If no such
 * interrupt comes, it throws: a thread that spun for ever would never be seen to end.
 */
function endWith(last: () => void, end: () => void): never {
  // A runtime ends a thread only once.
  if (isEnded) refuseToGoOn();
  last();
  end();
  pause(PAUSES_UNTIL_ENDED);
  refuseToGoOn();
}

/** On Deno `process.exit` calls `Deno.exit`, which runs the "unload" listeners and then closes. */
function onDenoEnd(listener: () => void): void {
  const deno = scope.Deno!;
  const { exit } = deno;
  const { close } = scope;
  Reflect.set(scope, "close", () => endWith(listener, close));
  Reflect.set(deno, "exit", (code?: number) => {
    try {
      endWith(() => scope.addEventListener("unload", listener), () => exit(code));
    } finally {
      // This is reached only if `exit` refused its argument.
      scope.removeEventListener("unload", listener);
    }
  });
}

/** Reports what would end a bare Node worker: an error for which it has no listener of its own. */
function onUnhandledInProcess(process: NodeProcess, report: (error: unknown) => void): void {
  // Ours are first, so that the count includes listeners that were added with `once`.
  const hasOwnListener = (event: string): boolean => process.listenerCount!(event) > 1;
  process.prependListener("uncaughtException", (error) => {
    if (!hasOwnListener("uncaughtException")) report(error);
  });
  process.prependListener("unhandledRejection", (reason) => {
    if (hasOwnListener("unhandledRejection")) return;
    process.emit("uncaughtException", reason, "unhandledRejection");
  });
}

/** Reports the events of this type that no listener of the worker's own cancels. */
function onUnhandledEvent(
  type: "error" | "unhandledrejection",
  report: (event: Event) => void,
): void {
  const processEvents = ["uncaughtException", ...type === "error" ? [] : ["unhandledRejection"]];
  const isForProcess = (): boolean =>
    scope.Deno !== undefined && processEvents.some((name) => scope.process?.listenerCount?.(name));
  scope.addEventListener(type, (event) => {
    if (event.defaultPrevented || isForProcess()) return;
    // It must be cancelled now, or the runtime acts on it. Later listeners may still claim it.
    event.preventDefault();
    const timer = setTimeout(() => report(event));
    event.preventDefault = () => clearTimeout(timer);
  });
}
