import { type Handle, IndexedTree } from "@interlock/collections/internal";
import type { Change } from "../change.ts";
import type { Delivery, Dispatcher } from "./dispatcher.ts";

/** What keeps a view in step with its source. */
export interface Follower<T> {
  /** Runs at once after each change, while the source is exactly as that change left it. */
  apply(change: Change<T>): void;
  close(): void;
}

export interface Observer<T> {
  next(this: void, changes: readonly Change<T>[]): void;
  /** Runs after the last changes of a store that was closed. */
  complete?(this: void): void;
}

/** The changes that one store made in one epoch. */
class Batch<T> implements Delivery {
  next: Delivery | undefined = undefined;

  constructor(
    readonly store: Store<T, Handle | void>,
    readonly epoch: number,
    /** The store's version before the first change. */
    readonly since: number,
    readonly changes: Change<T>[],
  ) {}

  deliver(): void {
    const { store, changes } = this;
    if (store.openBatch === this) store.openBatch = undefined;
    for (const observer of store.observers) {
      const missed = observer.since - this.since;
      if (missed >= changes.length) continue;
      store.dispatcher.attempt(observer.next, missed > 0 ? changes.slice(missed) : changes);
    }
  }
}

/**
 * The items of one collection or view, and the five ways to change them. Each reports its change,
 * to views at once and to observers through the dispatcher, in one of whose batches a write of
 * several changes must run.
 *
 * @internal
 */
export class Store<T, H extends Handle | void = void> {
  /** For reading only. */
  readonly items: IndexedTree<T, H> = new IndexedTree();
  /** Counts changes. */
  version = 0;
  isClosed = false;
  /** Stops whatever writes this store. */
  onClose: (() => void) | undefined = undefined;
  openBatch: Batch<T> | undefined = undefined;
  // Each with the version at which it joined, since it may join while a change is being reported.
  readonly observers: Set<Observer<T> & { since: number }> = new Set();
  readonly #followers = new Map<Follower<T>, number>();
  #snapshot: readonly T[] | undefined = undefined;

  constructor(readonly dispatcher: Dispatcher) {}

  get snapshot(): readonly T[] {
    return this.#snapshot ??= Object.freeze(this.items.slice());
  }

  /** Takes over `items`. */
  insert(index: number, items: readonly T[], handles?: readonly H[]): void {
    if (items.length === 0) return;
    for (let i = 0; i < items.length; i++) {
      this.items.insert(index + i, items[i], handles?.[i] as H);
    }
    if (this.#advance()) this.#emit({ type: "add", index, items });
  }

  remove(index: number, count: number): void {
    if (count <= 0) return;
    const items = this.#advance() && this.items.slice(index, index + count);
    if (count === this.items.size) this.items.clear();
    else for (let i = index + count - 1; i >= index; i--) this.items.removeAt(i);
    if (items) this.#emit({ type: "remove", index, items });
  }

  /** `item` must differ from the one that it replaces. */
  replace(index: number, item: T): void {
    const previous = this.items.at(index);
    this.items.set(index, item);
    if (this.#advance()) this.#emit({ type: "replace", index, item, previous });
  }

  move(from: number, to: number): void {
    if (from === to) return;
    const handle = this.items.handleAt(from);
    const item = this.items.removeAt(from);
    this.items.insert(to, item, handle);
    if (this.#advance()) this.#emit({ type: "move", from, to, item });
  }

  refresh(index: number): void {
    if (this.#advance()) this.#emit({ type: "refresh", index, item: this.items.at(index) });
  }

  /** Removes the items at `indices`, which ascend, with one change for each run of neighbours. */
  removeAll(indices: ArrayLike<number>, afterRun?: (index: number) => void): void {
    for (let end = indices.length; end > 0;) {
      let start = end - 1;
      while (start > 0 && indices[start - 1] === indices[start] - 1) start--;
      this.remove(indices[start], end - start);
      afterRun?.(indices[start]);
      end = start;
    }
  }

  observe({ next, complete }: Observer<T>): () => void {
    const observer = { next, complete, since: this.version };
    if (this.isClosed) complete?.();
    else this.observers.add(observer);
    return () => {
      this.observers.delete(observer);
      // Changes that nobody observes are not recorded, which would leave a gap in this batch.
      if (this.observers.size === 0) this.openBatch = undefined;
    };
  }

  follow(follower: Follower<T>): () => void {
    if (this.isClosed) follower.close();
    else this.#followers.set(follower, this.version);
    return () => this.#followers.delete(follower);
  }

  /** Ends this store's changes and those of its views. Observers still get what is due to them. */
  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.dispatcher.batch(() => {
      this.onClose?.();
      for (const follower of this.#followers.keys()) follower.close();
      this.dispatcher.enqueue({
        deliver: () => {
          for (const { complete } of this.observers) {
            if (complete) this.dispatcher.attempt(complete, undefined);
          }
          this.observers.clear();
        },
      });
    });
  }

  /** Counts a change, and tells whether anyone wants a record of it. */
  #advance(): boolean {
    this.version++;
    this.#snapshot = undefined;
    return this.observers.size > 0 || this.#followers.size > 0;
  }

  #emit(change: Change<T>): void {
    const { dispatcher } = this;
    if (dispatcher.isIdle && this.#followers.size === 0) {
      dispatcher.deliverNow(new Batch(this, dispatcher.epoch, this.version - 1, [change]));
    } else this.#emitInBatch(change);
  }

  #emitInBatch(change: Change<T>): void {
    this.dispatcher.batch(() => {
      if (this.observers.size > 0) this.#record(change);
      if (this.#followers.size > 0) this.#updateViews(change);
    });
  }

  #record(change: Change<T>): void {
    const { dispatcher } = this;
    if (this.openBatch?.epoch === dispatcher.epoch) this.openBatch.changes.push(change);
    else {
      this.openBatch = new Batch(this, dispatcher.epoch, this.version - 1, [change]);
      dispatcher.enqueue(this.openBatch);
    }
  }

  #updateViews(change: Change<T>): void {
    this.dispatcher.updateViews(() => {
      for (const [follower, since] of this.#followers) {
        if (since < this.version) follower.apply(change);
      }
    });
  }
}

/**
 * A store, whatever its handles.
 *
 * @internal
 */
export type AnyStore<T> = Store<T, Handle | void>;
