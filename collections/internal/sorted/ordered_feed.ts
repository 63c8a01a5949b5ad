// The feed of an ordered table. There is no log that could overflow: writers mark each node on
// their way with the current epoch, and the feed copies the leaves marked since its last poll. It
// compares each with what it has reported of that leaf's keys, and reports the differences by
// index.

import { WordBuffer } from "../../codec/word_buffer.ts";
import type { ChangeFeed, ListChange } from "../changes/change_feed.ts";
import { imageOf } from "../changes/image.ts";
import { IndexedTree } from "../list/indexed_tree.ts";
import { entryEnd, keyEnd, keyStart, valueStart } from "../table/entry.ts";
import { SIGN } from "./ordered_key.ts";
import type { OrderedMap } from "./ordered_map.ts";
import type { LeafCopy } from "./ordered_table.ts";

/** An entry that was reported. */
interface Known<K> {
  key: K;
  /** The key's words, as a string that sorts as they do. */
  keyImage: string;
  valueImage: string;
}

/** What became of the entry at `index` of those that were known. */
type Difference<K, V> =
  | { kind: "removed"; index: number }
  | { kind: "added" | "replaced"; index: number; known: Known<K>; value: V };

function keyImageOf({ words }: WordBuffer, entry: number): string {
  let image = "";
  for (let i = keyStart(entry), end = keyEnd(words, entry); i < end; i++) {
    image += String.fromCharCode((words[i] ^ SIGN) >>> 16, words[i] & 0xffff);
  }
  return image;
}

/** Each change only removes, only adds, or replaces the values of the same keys. */
export class OrderedFeed<K, V> implements ChangeFeed<ListChange<readonly [K, V]>> {
  readonly #source: OrderedMap<K, V>;
  readonly #known = new IndexedTree<Known<K>>();
  #epoch: number | undefined;

  constructor(source: OrderedMap<K, V>) {
    this.#source = source;
  }

  poll(): ListChange<readonly [K, V]>[] {
    const buffer = WordBuffer.rent();
    const { leaves, epoch } = this.#source.table.copyChanged(this.#epoch, buffer);
    // Nothing is remembered until all is decoded, since a custom codec may throw.
    const differences = leaves.flatMap((leaf) => this.#compare(leaf, buffer));
    buffer.release();
    this.#epoch = epoch;
    return this.#apply(differences);
  }

  close(): void {
    this.#known.clear();
    this.#epoch = undefined;
  }

  #indexOf(buffer: WordBuffer, separator: number): number {
    const image = keyImageOf(buffer, separator);
    return this.#known.search(({ keyImage }) => keyImage < image);
  }

  #compare({ from, to, entries }: LeafCopy, buffer: WordBuffer): Difference<K, V>[] {
    const source = this.#source, { words } = buffer;
    const start = from === 0 ? 0 : this.#indexOf(buffer, from);
    const before = this.#known.slice(start, to === 0 ? undefined : this.#indexOf(buffer, to));
    const differences: Difference<K, V>[] = [];
    let next = 0;
    for (const entry of entries) {
      const keyImage = keyImageOf(buffer, entry);
      for (; next < before.length && before[next].keyImage < keyImage; next++) {
        differences.push({ kind: "removed", index: start + next });
      }
      const index = start + next;
      const old = before[next]?.keyImage === keyImage ? before[next++] : undefined;
      const valueImage = imageOf(
        source.values,
        buffer,
        valueStart(words, entry),
        entryEnd(words, entry),
      );
      if (old?.valueImage === valueImage) continue;
      differences.push({
        kind: old ? "replaced" : "added",
        index,
        known: { key: old ? old.key : source.readKey(buffer, entry), keyImage, valueImage },
        value: source.readValue(buffer, entry),
      });
    }
    for (; next < before.length; next++) differences.push({ kind: "removed", index: start + next });
    return differences;
  }

  /** Remembers the differences, and returns them with the neighbours of one kind joined. */
  #apply(differences: Difference<K, V>[]): ListChange<readonly [K, V]>[] {
    const known = this.#known, { size } = known, changes: ListChange<readonly [K, V]>[] = [];
    let lastKind: string | undefined;
    for (const difference of differences) {
      const { kind } = difference, index = difference.index + known.size - size;
      let change = changes[changes.length - 1];
      if (kind !== lastKind || index !== change.index + change.items.length) {
        change = { index, removed: 0, items: [] };
        changes.push(change);
      }
      lastKind = kind;
      if (kind !== "added") change.removed++;
      if (kind !== "removed") change.items.push([difference.known.key, difference.value]);
      if (kind === "removed") known.removeAt(index);
      else if (kind === "added") known.insert(index, difference.known);
      else known.set(index, difference.known);
    }
    return changes;
  }
}
