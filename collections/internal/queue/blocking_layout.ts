// From a `BlockingCollection`'s options to its memory, and from that to its channel and error.

import {
  assertInteger,
  assertOptions,
  describe,
  kindOf,
  type Layout,
  partsOf,
  settingsOf,
  type Shared,
  StoredError,
  storedErrorWords,
  wordsOf,
} from "@interlock/sync/internal";
import { specOf } from "../../codec/codec.ts";
import type { Spec } from "../../codec/coder.ts";
import { coderFor, coderOf, shapesFor } from "../../codec/spec.ts";
import type { ProducerConsumerCollection } from "../../producer_consumer_collection.ts";
import type { ItemOptions } from "../collection.ts";
import type { Channel } from "./channel.ts";
import {
  type DropMode,
  DROPPING_QUEUE_WORDS,
  DroppingChannel,
  droppingQueueWords,
} from "./dropping_queue.ts";
import { type ItemCollection, ITEMS } from "../item_collection.ts";
import { memoryLayout, wordLimit } from "../memory/memory.ts";
import { RING_WORDS } from "./ring.ts";
import { RingChannel } from "./ring_channel.ts";
import { BuiltInStoreChannel, STORE_CHANNEL_WORDS, UserStoreChannel } from "./store_channel.ts";

/** The options of a `BlockingCollection`. */
export interface BlockingCollectionOptions<T> extends ItemOptions<T> {
  /** The most items that it may hold; unlimited by default. */
  capacity?: number;
  /** Holds the items, and decides their order. From then on, use it only through the collection. */
  store?: ProducerConsumerCollection<T>;
  /**
   * What an add does when the collection is full: `"wait"` for room (the default), or drop the
   * oldest item in it, the newest item in it, or the item being added. Dropping needs a `capacity`,
   * and no `store`. With it an add never waits, so past `maxBytes` it throws `CapacityError`.
   */
  whenFull?: "wait" | "dropOldest" | "dropNewest" | "dropWrite";
}

/** The channel's own words come first, then the error of `completeAdding`, then any items. */
interface Settings {
  /** JSON makes `Infinity` null. */
  capacity: number | null;
  spec?: Spec;
  dropMode?: DropMode;
  error: [start: number, end: number];
}

const WHEN_FULL: readonly unknown[] = ["wait", "dropOldest", "dropNewest", "dropWrite"];

/** Checks the options, and returns the layout. */
export function blockingLayout<T>(options: BlockingCollectionOptions<T>): Layout {
  assertOptions(options);
  const { capacity = Infinity, store, whenFull = "wait" } = options;
  if (capacity !== Infinity) assertInteger(capacity, "capacity", [1]);
  const limit = wordLimit(options.maxBytes);
  if (whenFull !== "wait") {
    assertCanDrop(whenFull, options);
    return droppingLayout(limit, { capacity, spec: specOf(options.codec), dropMode: whenFull });
  }
  if (store !== undefined) {
    assertStore(store, options);
    const words = STORE_CHANNEL_WORDS + storedErrorWords(limit);
    const settings: Settings = { capacity, error: [STORE_CHANNEL_WORDS, words] };
    return { words, settings, parts: store };
  }
  const spec = specOf(options.codec);
  const start = RING_WORDS + storedErrorWords(limit);
  const settings: Settings = { capacity, spec, error: [RING_WORDS, start] };
  // Where the largest size is known, the buffer may be small enough to be a fixed one.
  const largest = start + (capacity * coderFor(spec).width || Infinity);
  return { ...memoryLayout(Math.min(limit, largest), start), settings, parts: shapesFor(spec) };
}

function droppingLayout(
  limit: number,
  { capacity, spec, dropMode }: { capacity: number; spec: Spec; dropMode: DropMode },
): Layout {
  const start = STORE_CHANNEL_WORDS + storedErrorWords(limit), { width } = coderFor(spec);
  const settings: Settings = { capacity, spec, dropMode, error: [STORE_CHANNEL_WORDS, start] };
  const largest = width > 0 ? start + droppingQueueWords(capacity, width) : Infinity;
  const memory = memoryLayout(Math.min(limit, largest), start + DROPPING_QUEUE_WORDS);
  return { ...memory, settings, parts: shapesFor(spec) };
}

function assertCanDrop<T>(
  whenFull: unknown,
  { capacity = Infinity, store }: BlockingCollectionOptions<T>,
): void {
  const refuse = (reason: string): never => {
    throw new TypeError(`Cannot use ${describe(whenFull)} as whenFull: ${reason}`);
  };
  if (!WHEN_FULL.includes(whenFull)) {
    refuse(`it must be one of ${WHEN_FULL.map(describe).join(", ")}`);
  }
  if (capacity === Infinity) refuse("it needs a capacity");
  if (store !== undefined) refuse("it cannot drop items from a store");
}

function assertStore<T>(store: object, { codec, maxBytes }: BlockingCollectionOptions<T>): void {
  const refuse = (reason: string): never => {
    throw new TypeError(`Cannot use ${describe(store)} as store: ${reason}`);
  };
  for (const method of ["tryAdd", "tryAddRange", "tryTake", "toArray"]) {
    if (typeof Object(store)[method] !== "function") refuse(`it has no ${method} method`);
  }
  if (!kindOf(Object.getPrototypeOf(store))) refuse("it is neither shared nor made shareable");
  if (codec !== undefined || maxBytes !== undefined) {
    refuse("it has its own codec and maxBytes, so give those to it");
  }
}

/**
 * The working parts of a collection with that layout. A store of one of the `builtIn` classes takes
 * encoded items, and survives a death. One of a subclass is a user's store, since it may override.
 */
export function openBlocking<T>(
  owner: Shared,
  builtIn: readonly { prototype: object }[],
): { channel: Channel<T>; storedError: StoredError; capacity: number } {
  const { spec, dropMode, error: [errorStart, start], ...settings } = settingsOf<Settings>(owner);
  const capacity = settings.capacity ?? Infinity;

  function openChannel(): Channel<T> {
    if (spec !== undefined) {
      const coder = coderOf<T>(owner, spec);
      return dropMode === undefined
        ? new RingChannel(owner, { coder, start, capacity })
        : new DroppingChannel(owner, coder, { start, capacity, mode: dropMode });
    }
    const store = partsOf<ItemCollection<T>>(owner);
    return builtIn.some(({ prototype }) => prototype === Object.getPrototypeOf(store))
      ? new BuiltInStoreChannel(owner, store[ITEMS], { capacity, external: store })
      : new UserStoreChannel(owner, store, capacity);
  }

  const storedError = new StoredError(wordsOf(owner).subarray(errorStart, start));
  return { channel: openChannel(), storedError, capacity };
}
