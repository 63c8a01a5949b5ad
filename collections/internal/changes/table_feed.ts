// The feed of a hash table. Writers log the hash of each key that they change, in a ring for each
// stripe. The feed copies the entries with those hashes, or the whole stripe if the ring has been
// overrun, and compares them with what it has already reported.

import { WordBuffer } from "../../codec/word_buffer.ts";
import { unitsToText } from "../../codec/text.ts";
import { copyEntry, entryEnd, keyStart, PRESENT, stateOf, valueStart } from "../table/entry.ts";
import type { ChangeFeed, EntryChange } from "./change_feed.ts";
import type { Stripe } from "../table/stripe.ts";
import type { TypedTable } from "../table/typed_table.ts";

/** An entry that was reported, with the words of its key and value as text. */
interface Known<K> {
  key: K;
  keyImage: string;
  valueImage: string;
}

/** What the feed knows of one stripe. */
interface View<K> {
  stripe: Stripe;
  /** The stripe's count of changes when it was last read. */
  changes: number | undefined;
  byHash: Map<number, Known<K>[]>;
}

/** A fresh reading: for each hash that may have changed, where its entries are on the buffer. */
interface Reading<K> {
  view: View<K>;
  changes: number;
  isWhole: boolean;
  found: Map<number, number[]>;
}

/** Follows a typed table. */
export class TableFeed<K, V> implements ChangeFeed<EntryChange<K, V>> {
  readonly #source: TypedTable<K, V>;
  #views: View<K>[];

  constructor(source: TypedTable<K, V>) {
    this.#source = source;
    this.#views = source.table.stripes
      .map((stripe) => ({ stripe, changes: undefined, byHash: new Map() }));
    source.table.countFeed(1);
  }

  poll(): EntryChange<K, V>[] {
    const buffer = WordBuffer.rent();
    const readings = this.#source.table.access.withAll(() =>
      this.#views.filter((view) => view.changes !== view.stripe.changes)
        .map((view) => this.#read(view, buffer))
    );
    // Nothing is remembered until all is decoded, since a custom codec may throw.
    const changes: EntryChange<K, V>[] = [];
    const updates = readings.map(({ view, isWhole, found }) => {
      for (const hash of isWhole ? view.byHash.keys() : []) found.set(hash, found.get(hash) ?? []);
      return Array.from(found, ([hash, entries]) => {
        return [
          hash,
          this.#compare(view.byHash.get(hash) ?? [], { buffer, entries }, changes),
        ] as const;
      });
    });
    readings.forEach(({ view, changes }, i) => {
      view.changes = changes;
      for (const [hash, known] of updates[i]) {
        if (known.length > 0) view.byHash.set(hash, known);
        else view.byHash.delete(hash);
      }
    });
    buffer.release();
    return changes;
  }

  close(): void {
    if (this.#views.length === 0) return;
    this.#views = [];
    this.#source.table.countFeed(-1);
  }

  #read(view: View<K>, buffer: WordBuffer): Reading<K> {
    const { stripe } = view;
    const words = this.#source.table.memory.current();
    const hashes = view.changes === undefined ? undefined : stripe.changedSince(view.changes);
    const found = new Map<number, number[]>();
    function copy(entry: number, hash: number): void {
      if (stateOf(words, entry) !== PRESENT) return;
      found.set(hash, [...found.get(hash) ?? [], copyEntry(words, entry, buffer)]);
    }
    if (hashes === undefined) stripe.forEach(copy);
    for (const hash of hashes ?? []) {
      found.set(hash, []);
      for (const slot of stripe.slotsWith(hash)) copy(words[slot], hash);
    }
    return { view, changes: stripe.changes, isWhole: hashes === undefined, found };
  }

  /** Adds to `changes` what turns `before` into these entries, and gives what is then known. */
  #compare(
    before: Known<K>[],
    { buffer, entries }: { buffer: WordBuffer; entries: number[] },
    changes: EntryChange<K, V>[],
  ): Known<K>[] {
    const { words } = buffer;
    const image = (from: number, to: number): string => unitsToText(words, from, (to - from) * 2);
    const keyImages = entries.map((entry) => image(keyStart(entry), valueStart(words, entry)));
    for (const { key, keyImage } of before) {
      if (!keyImages.includes(keyImage)) changes.push({ key, value: undefined });
    }
    return entries.map((entry, i) => {
      const old = before.find(({ keyImage }) => keyImage === keyImages[i]);
      const valueImage = image(valueStart(words, entry), entryEnd(words, entry));
      if (old?.valueImage === valueImage) return old;
      const key = old ? old.key : this.#source.readKey(buffer, entry);
      changes.push({ key, value: this.#source.readValue(buffer, entry) });
      return { key, keyImage: keyImages[i], valueImage };
    });
  }
}
