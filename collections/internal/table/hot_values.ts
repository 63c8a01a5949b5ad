// Frozen values by their keys, for keys that a `Map` can compare. A value is current for as long as
// its stripe's version stays the same, so a hit costs one atomic load, and no encoding or hashing.

import { keyedValuesOf, recall } from "../../codec/frozen.ts";
import type { WordBuffer } from "../../codec/word_buffer.ts";
import type { StripeVersion, Table } from "./table.ts";

/** A longer key would make the index large beside the values. */
const LONGEST_KEY = 256;
/** With `ignoreCase` or a custom codec, any number of keys may lead to one value. */
const MOST_KEYS = 65_536;

/** What a read found, and when. */
interface Hot<Found> extends StripeVersion {
  found: Found;
}

/** One view's index. `Found` is a value, with whatever else its owner needs on a hit. */
export class HotValues<Found> {
  readonly #table: Table;
  /** Without them, as for values that are not frozen, it notes nothing. */
  readonly #hasVersions: boolean;

  constructor({ table, values }: { table: Table; values: { versionWords: number } }) {
    this.#table = table;
    this.#hasVersions = values.versionWords > 0;
  }

  /** What was noted for the key, if its entry cannot have changed since. */
  get(key: unknown): Found | undefined {
    if (!this.#hasVersions) return undefined;
    const hot = keyedValuesOf<Hot<Found>>(this).get(key);
    return hot !== undefined && this.#table.isAt(hot) ? hot.found : undefined;
  }

  /** Call this before a read whose result may be noted. It is `undefined` if none can be. */
  prepare(key: unknown, encoded: WordBuffer): StripeVersion | undefined {
    const isSimple = typeof key === "number" ||
      typeof key === "string" && key.length <= LONGEST_KEY;
    return isSimple && this.#hasVersions ? this.#table.versionOf(encoded) : undefined;
  }

  /**
   * Notes what was found, if the value that was decoded from word `start` of `stored` is frozen.
   */
  set(
    key: unknown,
    found: Found,
    { before, stored, start }: {
      before: StripeVersion | undefined;
      stored: WordBuffer;
      start: number;
    },
  ): void {
    if (before === undefined || recall(stored.words, start) === undefined) return;
    const hot = keyedValuesOf<Hot<Found>>(this);
    if (hot.size >= MOST_KEYS) hot.clear();
    hot.set(key, { index: before.index, version: before.version, found });
  }
}
