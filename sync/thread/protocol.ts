// The messages between a thread and its spawner.
//
//   start   ready, then welcome
//   a call  call, then return or throw
//   one way message, from `sendToSpawner`
//   stop    stop; once no call is left and `onStop` has run, perhaps stopFailed; drained; close
//   crash   crashed, then close
//
// A thread waits for `close`, so that its spawner has all its messages by then. Only after a crash
// does it not wait long, since the spawner may be blocked on a lock that it holds.

import { describe } from "../internal/check.ts";
import type { ThreadRegistration } from "../internal/shared/thread_registry.ts";
import { loadClasses, type Parcel } from "./hand_off.ts";
import { type Port, scope } from "./runtime.ts";

/** From the spawner. A call with no name is a {@linkcode Job}. */
export type Request =
  | { interlock: "welcome"; registration: ThreadRegistration; name: string; skew: number }
  | { interlock: "move"; registry: SharedArrayBuffer }
  | { interlock: "call"; id: number; name: string | undefined; parcel: Parcel }
  | { interlock: "stop" }
  | { interlock: "close" };

/** A thread's first message. */
export interface Ready {
  interlock: "ready";
  /** The id that it picked for itself. */
  threadId: number;
  /** The names of its functions. */
  names: string[];
  /** The token that the spawner cancels to stop it. */
  stopToken: unknown;
  /** The Web Lock that it holds for life, if any. */
  lifeLock: string | undefined;
  /** A reading of its clock, to compare with the spawner's. */
  now: number;
}

/** A message from the thread to its spawner. */
export type Report =
  | Ready
  | { interlock: "return" | "throw"; id: number; parcel: Parcel }
  | { interlock: "crashed" | "stopFailed"; parcel: Parcel }
  | { interlock: "message"; tag: unknown; isError: boolean; parcel: Parcel }
  | { interlock: "drained" };

/**
 * Library code to run in a thread: an object of a registered kind, so that it loads on demand.
 *
 * @internal
 */
export interface Job {
  /** Runs in the thread, with what that passed to `expose`. */
  serve(api: object, ...args: unknown[]): unknown;
}

/** The method of `Thread` that runs a {@linkcode Job}. */
export const SERVE: unique symbol = Symbol("serve");

/** The method of `Thread` that listens for what the thread passes to `sendToSpawner`. */
export const ON_MESSAGE: unique symbol = Symbol("onMessage");

/**
 * Receives a one-way message. A value that cannot be unpacked arrives as the error that says why.
 *
 * @internal
 */
export type MessageListener = (tag: unknown, value: unknown, isError: boolean) => void;

/** The method of `Thread` after which a killed thread that runs on keeps no process alive. */
export const UNREF: unique symbol = Symbol("unref");

/** What a call to a function that the worker does not have rejects with. */
export function noSuchFunction(name: string): TypeError {
  return new TypeError(`Cannot call ${describe(name)}: the worker exposes no such function`);
}

/** After so many messages, a timer is set to see whether the event loop still turns. */
const MESSAGES_BEFORE_CHECK = 64;
/** After so many, the rest wait for that timer. */
const MESSAGES_PER_TURN = 512;

/**
 * While messages keep coming, Deno runs no timer and no finalizer: time-outs cannot fire, and dead
 * buffers stay counted. The returned function counts a message, and may return a turn to wait for.
 */
function turnTaker(): () => Promise<void> | undefined {
  if (scope.Deno === undefined) return () => undefined;
  // A test may install fake timers later, under which the turn would never come.
  const { setTimeout } = globalThis;
  let count = 0;
  let turn: Promise<void> | undefined;
  return () => {
    if (++count === MESSAGES_BEFORE_CHECK) {
      turn = new Promise((resolve) => setTimeout(resolve)).then(() => {
        count = 0;
      });
    }
    return count === MESSAGES_PER_TURN ? turn : undefined;
  };
}

/**
 * Passes on a port's messages in order, each once the classes in it are loaded. Returns a function
 * that resolves when all that have arrived are handled.
 */
export function receive<T extends Request | Report>(
  port: Port,
  handle: (message: T) => void,
): () => Promise<unknown> {
  let backlog: Promise<unknown> | undefined;
  const takeTurn = turnTaker();
  port.onMessage((data) => {
    const message = data as T;
    if (typeof message?.interlock !== "string") return;
    const loading = "parcel" in message ? loadClasses(message.parcel) : undefined;
    const turn = takeTurn();
    if ((backlog ?? loading ?? turn) === undefined) return handle(message);
    const handled = Promise.allSettled([backlog, loading, turn]).then(() => {
      if (backlog === handled) backlog = undefined;
      handle(message);
    });
    backlog = handled;
  });
  return () => Promise.resolve(backlog);
}
