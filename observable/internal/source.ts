import { describeKey, Handle } from "@interlock/collections/internal";
import { getOrAdd } from "@interlock/collections/maps";
import { InvalidOperationError } from "@interlock/sync";
import { Dispatcher } from "./dispatcher.ts";
import { Holdings } from "./holdings.ts";
import { rearrange } from "./rearrange.ts";
import { Store } from "./store.ts";

/**
 * One item's place in a source.
 *
 * @internal
 */
export class Slot extends Handle {
  /** Both are what the source's shape gave for the item. */
  constructor(public key: unknown, public content: unknown) {
    super();
  }
}

/**
 * How a source sees its items.
 *
 * @internal
 */
export interface Shape<T> {
  /** Makes the source keyed: no two of its items may have one key. */
  keyOf?(item: T): unknown;
  /** The part of an item that can differ under one key, and that may be an observable object. */
  contentOf(item: T): unknown;
}

export const PLAIN: Shape<unknown> = { contentOf: (item) => item };

/**
 * The store of a collection, as opposed to a view. Each method that takes items is a whole write:
 * it checks all of them, and calls `keyOf`, before it changes anything.
 *
 * @internal
 */
export class Source<T> extends Store<T, Slot> {
  /** Empty unless keyed. It is in the items' order as long as they are only added at the end. */
  readonly byKey: Map<unknown, Slot> = new Map();
  readonly #holdings: Holdings<Slot> = new Holdings(this);

  constructor(public shape: Shape<T> = PLAIN) {
    super(new Dispatcher());
  }

  indexOfKey(key: unknown): number {
    const slot = this.byKey.get(key);
    return slot ? this.items.indexOf(slot) : -1;
  }

  /** Takes over `items`. */
  add(index: number, items: readonly T[]): void {
    const slots = this.#slotsFor(items);
    if (this.shape.keyOf) {
      for (const { key } of slots) this.#assertFree(key);
      if (slots.length > 1) assertDistinct(slots);
    }
    this.dispatcher.write(() => this.#insertSlots(index, slots, items));
  }

  set(slot: Slot, item: T): void {
    const key = this.shape.keyOf?.(item);
    this.#assertFree(key, slot);
    this.dispatcher.write(() => {
      this.#rekey(slot, key);
      this.#assign(slot, item);
    });
  }

  /** Replaces the item that has the key of `item`, or else adds it at the end. */
  upsert(item: T, key: unknown): void {
    this.dispatcher.assertWritable();
    const slot = this.byKey.get(key);
    if (slot) this.#assign(slot, item);
    else this.#insertSlots(this.items.size, [new Slot(key, this.shape.contentOf(item))], [item]);
  }

  /** As `upsert` for each of `items`, whose keys differ. The new ones are one change. */
  upsertAll(items: readonly T[]): void {
    const wanted = this.#slotsFor(items);
    this.dispatcher.write(() => {
      const added: number[] = [];
      wanted.forEach(({ key }, i) => {
        const present = this.byKey.get(key);
        if (present) this.#assign(present, items[i]);
        else added.push(i);
      });
      this.#insertSlots(this.items.size, added.map((i) => wanted[i]), added.map((i) => items[i]));
    });
  }

  delete(index: number, count: number): void {
    this.dispatcher.write(() => this.remove(index, count));
  }

  deleteKey(key: unknown): boolean {
    const index = this.indexOfKey(key);
    if (index >= 0) this.delete(index, 1);
    return index >= 0;
  }

  /** Checks that the item in `slot`, which has changed, may stay; gives the step that reports it. */
  prepareRefresh(slot: Slot): () => void {
    this.dispatcher.assertWritable();
    const key = this.shape.keyOf?.(this.items.get(slot));
    this.#assertFree(key, slot);
    return () => {
      this.#rekey(slot, key);
      this.refresh(this.items.indexOf(slot));
    };
  }

  /** Runs `read`, which calls a user's function on the items, and checks that it changed none. */
  inspect<R>(action: string, read: (slots: Slot[]) => R): R {
    const { version } = this;
    const result = read(this.items.handles());
    if (version === this.version) return result;
    throw new InvalidOperationError(`Cannot finish ${action}: its function changed the collection`);
  }

  /** Becomes `items` by the fewest changes. Items are matched by key, or else by identity. */
  replaceAll(items: readonly T[]): void {
    const wanted = this.#slotsFor(items);
    if (this.shape.keyOf) assertDistinct(wanted);
    this.dispatcher.write(() => {
      const present = this.items.handles();
      const matches = this.shape.keyOf
        ? wanted.map(({ key }) => this.byKey.get(key))
        : matchByIdentity(present, items);
      const kept = new Set(matches);
      this.removeAll([...present.keys()].filter((index) => !kept.has(present[index])));
      rearrange(this, matches.filter((slot) => slot !== undefined));
      for (let start = 0, end = 1; start < items.length; start = end++) {
        const match = matches[start];
        if (match) this.#assign(match, items[start]);
        else {
          while (end < items.length && !matches[end]) end++;
          this.#insertSlots(start, wanted.slice(start, end), items.slice(start, end));
        }
      }
      if (this.shape.keyOf) this.#reorderKeys();
    });
  }

  override remove(index: number, count: number): void {
    for (const slot of this.items.handles(index, index + count)) {
      if (this.shape.keyOf) this.byKey.delete(slot.key);
      this.#holdings.delete(slot.content, slot);
    }
    super.remove(index, count);
  }

  #slotsFor(items: readonly T[]): Slot[] {
    return items.map((item) => new Slot(this.shape.keyOf?.(item), this.shape.contentOf(item)));
  }

  #insertSlots(index: number, slots: readonly Slot[], items: readonly T[]): void {
    for (const slot of slots) {
      if (this.shape.keyOf) this.byKey.set(slot.key, slot);
      this.#holdings.add(slot.content, slot);
    }
    this.insert(index, items, slots);
  }

  #assign(slot: Slot, item: T): void {
    const content = this.shape.contentOf(item);
    if (Object.is(content, slot.content)) return;
    this.#holdings.delete(slot.content, slot);
    this.#holdings.add(content, slot);
    slot.content = content;
    this.replace(this.items.indexOf(slot), item);
  }

  #rekey(slot: Slot, key: unknown): void {
    if (Object.is(key, slot.key)) return;
    this.byKey.delete(slot.key);
    this.byKey.set(slot.key = key, slot);
  }

  #reorderKeys(): void {
    const slots = this.items.handles();
    if ([...this.byKey.values()].every((slot, index) => slot === slots[index])) return;
    this.byKey.clear();
    for (const slot of slots) this.byKey.set(slot.key, slot);
  }

  #assertFree(key: unknown, owner?: Slot): void {
    if ((this.byKey.get(key) ?? owner) !== owner) throw duplicateKey(key);
  }
}

function duplicateKey(key: unknown): RangeError {
  return new RangeError(`Cannot use ${describeKey(key)} as a key: another item has it`);
}

function assertDistinct(slots: readonly Slot[]): void {
  const keys = new Set();
  for (const { key } of slots) {
    if (keys.has(key)) throw duplicateKey(key);
    keys.add(key);
  }
}

/** For each of `items`, the first slot not yet taken that holds it. */
function matchByIdentity(slots: Slot[], items: readonly unknown[]): (Slot | undefined)[] {
  const free = new Map<unknown, Slot[]>();
  for (const slot of slots.toReversed()) getOrAdd(free, slot.content, () => []).push(slot);
  return items.map((item) => free.get(item)?.pop());
}
