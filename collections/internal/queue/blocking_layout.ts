// From a `BlockingCollection`'s options to its memory, and from that to its channel and note.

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
import { memoryLayout, wordLimit } from "../memory/memory.ts";
import { RING_WORDS } from "./ring.ts";
import { RingChannel } from "./ring_channel.ts";
import { openStore, STORE_CHANNEL_WORDS } from "./store_channel.ts";

/** The options of a `BlockingCollection`. */
export interface BlockingCollectionOptions<T> extends ItemOptions<T> {
  /** The most items that it may hold; unlimited by default. */
  capacity?: number;
  /** Holds the items, and decides their order. From then on, use it only through the collection. */
  store?: ProducerConsumerCollection<T>;
}

/** The channel's own words come first, then the note, then any ring. */
interface Settings {
  /** JSON makes `Infinity` null. */
  capacity: number | null;
  spec?: Spec;
  note: [start: number, end: number];
}

/** Checks the options, and gives the layout. */
export function blockingLayout<T>(options: BlockingCollectionOptions<T>): Layout {
  assertOptions(options);
  const { capacity = Infinity, store } = options;
  if (capacity !== Infinity) assertInteger(capacity, "capacity", [1]);
  const limit = wordLimit(options.maxBytes);
  if (store !== undefined) {
    assertStore(store, options);
    const words = STORE_CHANNEL_WORDS + storedErrorWords(limit);
    const settings: Settings = { capacity, note: [STORE_CHANNEL_WORDS, words] };
    return { words, settings, parts: store };
  }
  const spec = specOf(options.codec);
  const start = RING_WORDS + storedErrorWords(limit);
  const settings: Settings = { capacity, spec, note: [RING_WORDS, start] };
  // Where the largest size is known, the buffer may be small enough to be a fixed one.
  const largest = start + (capacity * coderFor(spec).width || Infinity);
  return { ...memoryLayout(Math.min(limit, largest), start), settings, parts: shapesFor(spec) };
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

/** The working parts of a collection with that layout. */
export function openBlocking<T>(
  owner: Shared,
): { channel: Channel<T>; note: StoredError; capacity: number } {
  const { spec, note: [start, end], ...settings } = settingsOf<Settings>(owner);
  const capacity = settings.capacity ?? Infinity;
  const channel = spec === undefined
    ? openStore(owner, partsOf<ProducerConsumerCollection<T>>(owner), capacity)
    : new RingChannel(owner, { coder: coderOf<T>(owner, spec), start: end, capacity });
  return { channel, note: new StoredError(wordsOf(owner).subarray(start, end)), capacity };
}
