/**
 * What `@interlock/sync` lends the other Interlock modules. It is outside the compatibility
 * promise: any release may change it.
 *
 * @module
 */

export * from "./abort.ts";
export * from "./cancellation.ts";
export * from "./cell.ts";
export * from "./check.ts";
export * from "./deferred.ts";
export * from "./error_record.ts";
export * from "./hold.ts";
export * from "./inspect.ts";
export * from "./kinds.ts";
export * from "./latch.ts";
export { isQueued, type LaneName } from "./line.ts";
export * from "./park.ts";
export * from "./park_sync.ts";
export * from "./roster.ts";
export * from "./shared.ts";
export * from "./spin.ts";
export * from "./timer.ts";
export * from "./wait.ts";
export type { Connection } from "../thread/connection.ts";
export { exposedFunction } from "../thread/expose.ts";
export * from "../thread/hand_off.ts";
export { type Job, SERVE } from "../thread/protocol.ts";
export type { ChildPort, Port } from "../thread/runtime.ts";
export { THREAD_ID } from "../thread/thread.ts";
