/**
 * Queues, dictionaries and other collections that threads share.
 *
 * Each lives in shared memory, so a call costs no message. Values are copied in and out by a codec.
 *
 * ```ts
 * import { BlockingCollection, codec } from "@interlock/collections";
 *
 * const numbers = new BlockingCollection({ capacity: 1024, codec: codec.int32 });
 * await numbers.add(42);
 * console.log(await numbers.take());
 * ```
 *
 * @module
 */

export * from "./blocking_collection.ts";
export * from "./buffer_pool.ts";
export { type Codec, codec, type Codecs, type CodecValue } from "./codec/codec.ts";
export type { NumericArray } from "./codec/coder.ts";
export * from "./concurrent_bag.ts";
export * from "./concurrent_cache.ts";
export * from "./concurrent_dictionary.ts";
export * from "./concurrent_list.ts";
export * from "./concurrent_multi_map.ts";
export * from "./concurrent_priority_queue.ts";
export * from "./concurrent_queue.ts";
export * from "./concurrent_set.ts";
export * from "./concurrent_sorted_dictionary.ts";
export * from "./concurrent_stack.ts";
export * from "./errors.ts";
export { CompletedError } from "./completed_error.ts";
export type { CollectionOptions, ItemOptions } from "./internal/collection.ts";
export type { Taken } from "./internal/queue/select.ts";
export * from "./lazy.ts";
export * from "./object_pool.ts";
export type * from "./producer_consumer_collection.ts";
export * from "./rate_limiter.ts";
export * from "./shared_value.ts";
export * from "./transact.ts";
export * from "./write_once.ts";
