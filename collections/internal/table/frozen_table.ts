import { WordBuffer } from "../../codec/word_buffer.ts";
import { PRESENT } from "./entry.ts";
import { HotValues } from "./hot_values.ts";
import { TypedTable } from "./typed_table.ts";

/** A table of frozen values, whose `get` first looks among those that this view has read. */
export class FrozenTable<K, V> extends TypedTable<K, V> {
  readonly #hot = new HotValues<V>(this);

  override get(key: K): V | undefined {
    const hot = this.#hot.get(key);
    if (hot !== undefined) return hot;
    const keyBuffer = this.lookupKey(key), stored = WordBuffer.rent();
    const before = this.#hot.prepare(key, keyBuffer);
    let value: V | undefined;
    if (this.readToDecode(keyBuffer, stored) === PRESENT) {
      value = this.values.read(stored);
      this.#hot.set(key, value, { before, stored, start: 0 });
    }
    stored.release();
    keyBuffer.release();
    return value;
  }
}
