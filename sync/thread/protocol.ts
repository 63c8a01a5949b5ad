// The messages between a thread and its spawner.
//
//   start   ready, then welcome
//   a call  call, then return or throw
//   stop    stop, then (once no call is left) drained, then close
//   crash   crashed, then close
//
// A thread ends only on `close`, so that its spawner has all its messages by then.

import type { ThreadRegistration } from "../internal/shared/thread_registry.ts";
import { loadClasses, type Parcel } from "./hand_off.ts";
import type { Port } from "./runtime.ts";

/** From the spawner. A call with no name is a {@linkcode Job}. */
export type Request =
  | { interlock: "welcome"; registration: ThreadRegistration; skew: number }
  | { interlock: "call"; id: number; name: string | undefined; parcel: Parcel }
  | { interlock: "stop" }
  | { interlock: "close" };

/** From the thread. */
export type Report =
  | { interlock: "ready"; stopToken: unknown; lifeLock: string | undefined; now: number }
  | { interlock: "return" | "throw"; id: number; parcel: Parcel }
  | { interlock: "crashed" | "stopFailed"; parcel: Parcel }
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

/**
 * Passes on a port's messages in order, each once the classes in it are loaded. Gives a function
 * that resolves when all that have arrived are handled.
 */
export function receive<T extends Request | Report>(
  port: Port,
  handle: (message: T) => void,
): () => Promise<unknown> {
  let backlog: Promise<unknown> | undefined;
  port.onMessage((data) => {
    const message = data as T;
    if (typeof message?.interlock !== "string") return;
    const loading = "parcel" in message ? loadClasses(message.parcel) : undefined;
    if (loading === undefined && backlog === undefined) return handle(message);
    const turn: Promise<unknown> = backlog = Promise.allSettled([backlog, loading]).then(() => {
      if (backlog === turn) backlog = undefined;
      handle(message);
    });
  });
  return () => Promise.resolve(backlog);
}
