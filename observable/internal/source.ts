// Every write first works out all its changes, then shows them to the `beforeChange` listeners, and
// only then makes them. So whatever refuses a write does so before anything has changed.

import { Handle } from "@interlock/collections/internal";
import { InvalidOperationError } from "@interlock/sync";
import { refusePromise } from "@interlock/sync/internal";
import type { Change } from "../change.ts";
import { differences, matchByIdentity } from "./diff.ts";
import { Dispatcher } from "./dispatcher.ts";
import { OwnerIndex } from "./owner_index.ts";
import { Store } from "./store.ts";

/**
 * One item's place in a source.
 *
 * @internal
 */
export class Slot extends Handle {
  /** In a keyed source only. */
  key: unknown = undefined;

  constructor(public content: unknown) {
    super();
  }
}

/**
 * The store of a collection, as opposed to a view. A method's `writeThrough` runs once the listeners
 * have accepted the write, and may still refuse it.
 *
 * @internal
 */
export class Source<T> extends Store<T, Slot> {
  readonly #owners: OwnerIndex<Slot> = new OwnerIndex(this);
  readonly #validators = new Set<(changes: readonly Change<T>[]) => unknown>();

  constructor() {
    super(new Dispatcher());
  }

  protected get hasValidators(): boolean {
    return this.#validators.size > 0;
  }

  beforeChange(listener: (changes: readonly Change<T>[]) => void): () => void {
    const validator = (changes: readonly Change<T>[]) =>
      refusePromise(listener(changes), "beforeChange");
    this.#validators.add(validator);
    this.retain(validator, true);
    return () => {
      this.#validators.delete(validator);
      this.retain(validator, false);
    };
  }

  /** Makes `changes`, as one write. */
  commit(changes: readonly Change<T>[]): void {
    this.#validate(changes);
    this.#applyAll(changes);
  }

  /** Commits what `plan` returns, which it asks again if `writeThrough` has changed the items. */
  write(plan: () => readonly Change<T>[], writeThrough?: () => unknown): void {
    const changes = plan(), { version } = this;
    this.#validate(changes);
    writeThrough?.();
    this.#applyAll(version === this.version ? changes : plan());
  }

  /** Takes over `items`. */
  add(index: number, items: readonly T[]): void {
    this.commit(additions(index, items));
  }

  set(index: number, item: T): void {
    this.commit(this.replacement(index, this.items.at(index), item));
  }

  /** Removes up to `count` items. */
  delete(index: number, count: number, writeThrough?: () => unknown): void {
    this.write(() => {
      const items = this.items.slice(index, index + count);
      return items.length > 0 ? [{ type: "remove", index, items }] : [];
    }, writeThrough);
  }

  /** Becomes `items` by the fewest changes. */
  replaceAll(items: readonly T[], writeThrough?: () => unknown): void {
    this.write(() => {
      const present = this.items.slice();
      return differences(present, items, {
        matches: this.match(present, items),
        update: (index, previous) => this.replacement(index, previous, items[index]),
      });
    }, writeThrough);
  }

  /** Checks that the items in `slots`, which have changed, may stay. Returns the step that reports it. */
  prepareRefresh(slots: readonly Slot[]): () => void {
    const { items } = this;
    const refreshOf = (slot: Slot): Change<T> => (
      { type: "refresh", index: items.indexOf(slot), item: items.get(slot) }
    );
    this.#validate(slots.map(refreshOf));
    return () => {
      // Another collection's listener may have removed it meanwhile.
      for (const slot of slots) if (slot.leaf) this.apply(refreshOf(slot));
    };
  }

  /** Runs `read`, which calls a user's function on the items, and checks that it changed none. */
  inspect<R>(action: string, read: (items: T[]) => R): R {
    const { version } = this;
    const result = read(this.items.slice());
    if (version === this.version) return result;
    throw new InvalidOperationError(`Cannot finish ${action}: its function changed the collection`);
  }

  /** Brings the slots up to date, before views can read them. */
  override apply(change: Change<T>): void {
    let slots: Slot[] | undefined;
    if (change.type === "add") slots = change.items.map((item) => this.createSlot(item));
    else if (change.type === "remove") {
      for (const slot of this.items.handles(change.index, change.index + change.items.length)) {
        this.deleteSlot(slot);
      }
    } else if (change.type !== "move") {
      this.updateSlot(this.items.handleAt(change.index), change.item);
    }
    super.apply(change, slots);
  }

  protected override setObserved(isObserved: boolean): void {
    this.#owners.setObserved(isObserved);
  }

  /** The part of an item that a write can change, and that may be an observable object. */
  protected contentOf(item: T): unknown {
    return item;
  }

  /** The change, if any, that writing `item` over `previous` makes. */
  protected replacement(index: number, previous: T, item: T): Change<T>[] {
    const isSame = Object.is(this.contentOf(item), this.contentOf(previous));
    return isSame ? [] : [{ type: "replace", index, item, previous }];
  }

  /** For each of `wanted`, the index of the present item that it continues, or -1. */
  protected match(present: readonly T[], wanted: readonly T[]): number[] {
    return matchByIdentity(present, wanted);
  }

  protected createSlot(item: T): Slot {
    const slot = new Slot(this.contentOf(item));
    this.#owners.add(slot.content, slot);
    return slot;
  }

  protected updateSlot(slot: Slot, item: T): void {
    const content = this.contentOf(item);
    if (content !== slot.content) {
      this.#owners.delete(slot.content, slot);
      this.#owners.add(content, slot);
    }
    slot.content = content;
  }

  protected deleteSlot(slot: Slot): void {
    this.#owners.delete(slot.content, slot);
  }

  #validate(changes: readonly Change<T>[]): void {
    this.dispatcher.assertWritable();
    if (!this.hasValidators || changes.length === 0) return;
    this.dispatcher.refusingWrites(
      () => this.#validators.forEach((validator) => validator([...changes])),
      "one of its beforeChange listeners is running",
    );
  }

  #applyAll(changes: readonly Change<T>[]): void {
    if (changes.length === 1) this.apply(changes[0]);
    else this.dispatcher.batch(() => changes.forEach((change) => this.apply(change)));
  }
}

/** The change, if any, that adds `items`. */
export function additions<T>(index: number, items: readonly T[]): Change<T>[] {
  return items.length > 0 ? [{ type: "add", index, items }] : [];
}
