/**
 * What `@interlock/sync` lends the other Interlock modules. It is outside the compatibility
 * promise: any release may change it.
 *
 * @module
 */

export * from "./wait/abort.ts";
export * from "./brand.ts";
export * from "./cancellation.ts";
export { type Contender, STARVATION_TIME } from "./wait/contender.ts";
export { afterTurn, nextTurn, noteSlowWork, timeSlice, yieldIfDue } from "./wait/event_loop.ts";
export * from "./wait/futex.ts";
export * from "./check.ts";
export * from "./deferred.ts";
export * from "./dispose.ts";
export * from "./error_record.ts";
export * from "./lock/hold.ts";
export * from "./inspect.ts";
export { KIND, type Kind, kindNamed, kindOf, registerKind } from "./shared/kinds.ts";
export { Latch, type Recovery, refusal, refusals, runAll } from "./lock/latch.ts";
export * from "./lock/restart.ts";
export { isQueued, type WaitGroup } from "./wait/wait_queue.ts";
export * from "./wait/overdue.ts";
export * from "./wait/park.ts";
export * from "./wait/park_sync.ts";
export * from "./shared/thread_registry.ts";
export { allocateGrowable } from "./shared/allocate.ts";
export * from "./shared/memory_pressure.ts";
export * from "./shared/shared.ts";
export * from "./simplify_error.ts";
export * from "./stored_error.ts";
export * from "./wait/spin.ts";
export * from "./wait/timer.ts";
export * from "./wait/wait.ts";
export type { Connection } from "../thread/connection.ts";
export { exposedFunction } from "../thread/server.ts";
export * from "../thread/hand_off.ts";
export { sendToSpawner } from "../thread/expose.ts";
export { type Job, type MessageListener, ON_MESSAGE, SERVE, UNREF } from "../thread/protocol.ts";
export type { ChildPort } from "../thread/child_port.ts";
export type { Port } from "../thread/runtime.ts";
export { THREAD_ID } from "../thread/thread.ts";
export { isMarkedForTransfer } from "../thread/transfer.ts";
export { hashText, INSTANCE } from "./shared/unique.ts";
export * from "./wait/adaptive_spin.ts";
