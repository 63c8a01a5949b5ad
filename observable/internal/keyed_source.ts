import { describeKey } from "@interlock/collections/internal";
import type { Change } from "../change.ts";
import { removals } from "./diff.ts";
import { additions, type Slot, Source } from "./source.ts";

/**
 * Returns an empty map that compares keys in a collection's way.
 *
 * @internal
 */
export type MapFactory = <V>() => Map<unknown, V>;

/**
 * A source in which no two items have one key.
 *
 * @internal
 */
export class KeyedSource<T> extends Source<T> {
  /** It is in the items' order as long as they are only added at the end. */
  readonly byKey: Map<unknown, Slot>;

  constructor(readonly keyOf: (item: T) => unknown, readonly createMap: MapFactory) {
    super();
    this.byKey = createMap();
  }

  indexOfKey(key: unknown): number {
    const slot = this.byKey.get(key);
    return slot ? this.items.indexOf(slot) : -1;
  }

  /** Replaces the item that has `key`, which is that of `item`, or else adds `item` at the end. */
  upsert(item: T, key: unknown, writeThrough?: () => unknown): void {
    this.write(() => {
      const index = this.indexOfKey(key);
      if (index < 0) return additions(this.items.size, [item]);
      return this.replacement(index, this.items.at(index), item);
    }, writeThrough);
  }

  /** As `upsert` for each of `items`, whose keys differ. The new ones are one change. */
  upsertAll(items: readonly T[], writeThrough?: () => unknown): void {
    this.write(() => {
      const changes: Change<T>[] = [], added: T[] = [];
      for (const item of items) {
        const index = this.indexOfKey(this.keyOf(item));
        if (index < 0) added.push(item);
        else changes.push(...this.replacement(index, this.items.at(index), item));
      }
      return changes.concat(additions(this.items.size, added));
    }, writeThrough);
  }

  deleteKey(key: unknown, writeThrough?: () => unknown): boolean {
    let index = -1;
    this.write(() => {
      index = this.indexOfKey(key);
      return index < 0 ? [] : removals(this.items, [index]);
    }, writeThrough);
    return index >= 0;
  }

  override add(index: number, items: readonly T[]): void {
    for (const key of this.#distinctKeysOf(items)) this.#assertFree(key);
    super.add(index, items);
  }

  override set(index: number, item: T): void {
    this.#assertFree(this.keyOf(item), this.items.handleAt(index));
    super.set(index, item);
  }

  override replaceAll(items: readonly T[], writeThrough?: () => unknown): void {
    this.dispatcher.batch(() => {
      super.replaceAll(items, writeThrough);
      const slots = this.items.handles();
      if ([...this.byKey.values()].every((slot, index) => slot === slots[index])) return;
      this.byKey.clear();
      for (const slot of slots) this.byKey.set(slot.key, slot);
    });
  }

  override prepareRefresh(slots: readonly Slot[]): () => void {
    for (const slot of slots) this.#assertFree(this.keyOf(this.items.get(slot)), slot);
    return super.prepareRefresh(slots);
  }

  protected override match(_present: readonly T[], wanted: readonly T[]): number[] {
    return this.#distinctKeysOf(wanted).map((key) => this.indexOfKey(key));
  }

  protected override createSlot(item: T): Slot {
    const slot = super.createSlot(item);
    slot.key = this.keyOf(item);
    this.byKey.set(slot.key, slot);
    return slot;
  }

  protected override updateSlot(slot: Slot, item: T): void {
    super.updateSlot(slot, item);
    const key = this.keyOf(item);
    if (key === slot.key || Object.is(key, slot.key)) return;
    this.byKey.delete(slot.key);
    this.byKey.set(key, slot);
    slot.key = key;
  }

  protected override deleteSlot(slot: Slot): void {
    super.deleteSlot(slot);
    this.byKey.delete(slot.key);
  }

  #distinctKeysOf(items: readonly T[]): unknown[] {
    const seen = items.length > 1 ? this.createMap<true>() : undefined;
    return items.map((item) => {
      const key = this.keyOf(item);
      if (seen?.has(key)) throw duplicateKey(key);
      seen?.set(key, true);
      return key;
    });
  }

  #assertFree(key: unknown, owner?: Slot): void {
    if ((this.byKey.get(key) ?? owner) !== owner) throw duplicateKey(key);
  }
}

/**
 * The source of a dictionary. Of equal keys, it keeps the first.
 *
 * @internal
 */
export class DictionarySource<K, V> extends KeyedSource<readonly [K, V]> {
  constructor(createMap: MapFactory) {
    super(keyOfEntry, createMap);
  }

  /**
   * The fast path for the commonest write, a new value for a known key, which needs no plan unless
   * a listener is to see it. Returns false if it does not apply.
   */
  tryReplace(key: K, value: V): boolean {
    const { items } = this, slot = this.byKey.get(key);
    if (slot === undefined || this.hasValidators) return false;
    this.dispatcher.assertWritable();
    if (sameValue(value, slot.content)) return true;
    const item = [slot.key as K, value] as const, previous = items.exchange(slot, item);
    // Only an object can be in the owner index.
    if (typeof value === "object" || typeof slot.content === "object") this.updateSlot(slot, item);
    else slot.content = value;
    this.report({ type: "replace", index: items.indexOfLast(slot), item, previous });
    return true;
  }

  protected override contentOf(entry: readonly [K, V]): unknown {
    return entry[1];
  }

  protected override replacement(
    index: number,
    previous: readonly [K, V],
    entry: readonly [K, V],
  ): Change<readonly [K, V]>[] {
    const item = previous[0] === entry[0] ? entry : [previous[0], entry[1]] as const;
    return super.replacement(index, previous, item);
  }
}

/**
 * The source of a set. Of equal items, it keeps the first.
 *
 * @internal
 */
export class SetSource<T> extends KeyedSource<T> {
  constructor(createMap: MapFactory) {
    super((item) => item, createMap);
  }

  protected override replacement(): Change<T>[] {
    return [];
  }
}

/** `Object.is`, which V8 calls where it would inline this. */
function sameValue(a: unknown, b: unknown): boolean {
  return a === b ? Object.is(a, b) : Number.isNaN(a) && Number.isNaN(b);
}

function keyOfEntry(entry: readonly [unknown, unknown]): unknown {
  return entry[0];
}

function duplicateKey(key: unknown): RangeError {
  return new RangeError(`Cannot use ${describeKey(key)} as a key: another item has it`);
}
