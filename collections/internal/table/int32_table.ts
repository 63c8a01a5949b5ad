// Short cuts for counters and indexes: int32 values under int32 or string keys. The key goes into
// one buffer that is always at hand, since nothing can run between its writing and its use, and the
// value into none. All that is unusual, a wrong argument included, takes the general path.

import { writeText } from "../../codec/text.ts";
import { WordBuffer } from "../../codec/word_buffer.ts";
import { TypedTable } from "./typed_table.ts";

/** A longer key would make the buffer grow, for good. */
const LONGEST_KEY = 256;

const keyBuffer = /* @__PURE__ */ new WordBuffer();

function isInt32(value: unknown): value is number {
  return typeof value === "number" && (value | 0) === value;
}

/** A table whose codecs are those, with no `ignoreCase`. */
export class Int32Table<K> extends TypedTable<K, number> {
  readonly #hasStringKeys = this.keys.spec === "string";

  override get(key: K): number | undefined {
    const word = this.#tryEncode(key) ? this.table.tryReadWord(keyBuffer) : null;
    return word === null ? super.get(key) : word;
  }

  override set(key: K, value: number): boolean {
    const isReplaced = isInt32(value) && this.#tryEncode(key) &&
      this.table.tryChangeWord(keyBuffer, value, "replace") !== null;
    return !isReplaced && super.set(key, value);
  }

  override increment(key: K, by: number | undefined = 1): number {
    const sum = isInt32(by) && this.#tryEncode(key)
      ? this.table.tryChangeWord(keyBuffer, by, "add")
      : null;
    return sum ?? super.increment(key, by);
  }

  #tryEncode(key: unknown): boolean {
    if (this.#hasStringKeys) {
      if (typeof key !== "string" || key.length > LONGEST_KEY) return false;
      keyBuffer.length = 0;
      writeText(keyBuffer, key);
      keyBuffer.tag = keyBuffer.length;
    } else {
      if (!isInt32(key)) return false;
      keyBuffer.words[0] = key;
      keyBuffer.tag = 1;
    }
    return true;
  }
}
