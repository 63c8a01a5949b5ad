/**
 * Threads, locks and signals over shared memory.
 *
 * What may have to wait comes in three forms: `x()` returns a promise, `xSync()` blocks the thread,
 * and `tryX()` never waits. Every object here can be passed to a thread made by `spawn`.
 *
 * ```ts
 * import { Mutex } from "@interlock/sync";
 *
 * const mutex = new Mutex();
 * await mutex.run(() => console.log("One at a time, on all threads"), { timeout: 1000 });
 * ```
 *
 * @module
 */

export * from "./atomic_big_int64.ts";
export * from "./atomic_float64.ts";
export * from "./atomic_int32.ts";
export * from "./auto_reset_event.ts";
export * from "./barrier.ts";
export * from "./cancellation_token.ts";
export * from "./cancellation_token_source.ts";
export * from "./condition.ts";
export * from "./countdown_event.ts";
export * from "./errors.ts";
export type { ExclusiveLock } from "./exclusive_lock.ts";
export * from "./guard.ts";
export * from "./manual_reset_event_slim.ts";
export * from "./mutex.ts";
export type { UpgradeableGuard, WriteGuard } from "./reader_writer_guards.ts";
export * from "./reader_writer_lock.ts";
export * from "./semaphore_slim.ts";
export * from "./spin_lock.ts";
export * from "./spin_wait.ts";
export { type ThreadExit, ThreadExitError } from "./thread/connection.ts";
export { expose, type ExposeOptions } from "./thread/expose.ts";
export { isMainThread, type WorkerLike } from "./thread/runtime.ts";
export * from "./thread/shareable.ts";
export * from "./thread/spawn.ts";
export * from "./thread/stop_token.ts";
export { type Remote, type StopOptions, Thread, type UnknownApi } from "./thread/thread.ts";
export { transfer } from "./thread/transfer.ts";
export { waitAny, waitAnySync } from "./wait_any.ts";
export type * from "./wait_options.ts";
