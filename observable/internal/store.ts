// Who keeps whom alive: a view refers to its source, so a view that is kept stays current. A source
// refers to a view only weakly, unless that view, or one made from it, is observed.

import { type Handle, IndexedTree } from "@interlock/collections/internal";
import type { Change } from "../change.ts";
import { Dependents } from "./dependents.ts";
import type { Delivery, Dispatcher } from "./dispatcher.ts";

/** Whatever writes a store: a view's link to its source, or a mirror's timer. */
export interface Upstream {
  /** Makes the changes that it has put off. */
  catchUp?(): void;
  /** Runs when the store gets its first observer, direct or through a view, or loses its last. */
  setObserved?(isObserved: boolean): void;
  close?(): void;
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
    readonly store: AnyStore<T>,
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
 * The items of one collection or view. It reports each change to views at once, and to observers
 * through the dispatcher, in one of whose batches a write of several changes must run.
 *
 * @internal
 */
export class Store<T, H extends Handle | void = void> {
  readonly items: IndexedTree<T, H> = new IndexedTree();
  /** Counts changes. */
  version = 0;
  isClosed = false;
  upstream: Upstream | undefined = undefined;
  openBatch: Batch<T> | undefined = undefined;
  // Each with the version at which it joined, since it may join while a change is being reported.
  readonly observers: Set<Observer<T> & { since: number }> = new Set();
  readonly dependents: Dependents<T> = new Dependents();
  readonly #retained = new Set<object>();
  #snapshot: readonly T[] | undefined = undefined;
  /** What tells all the observers of a change. With only one, that spares a walk of the set. */
  #listener: Observer<T>["next"] | undefined = undefined;

  constructor(readonly dispatcher: Dispatcher) {}

  /** This store, up to date. Every read by a user starts here. */
  current(): this {
    this.upstream?.catchUp?.();
    return this;
  }

  get snapshot(): readonly T[] {
    return this.#snapshot ??= Object.freeze(this.items.slice());
  }

  /** Makes the change, which must not be empty, and reports it. An `add` takes `handles`, if any. */
  apply(change: Change<T>, handles?: readonly H[]): void {
    const { items } = this;
    if (change.type === "replace") items.set(change.index, change.item);
    else if (change.type === "add") {
      for (let i = 0; i < change.items.length; i++) {
        items.insert(change.index + i, change.items[i], handles?.[i] as H);
      }
    } else if (change.type === "remove") {
      if (change.items.length === items.size) items.clear();
      else for (let i = change.items.length - 1; i >= 0; i--) items.removeAt(change.index + i);
    } else if (change.type === "move") {
      const handle = items.handleAt(change.from);
      items.insert(change.to, items.removeAt(change.from), handle);
    }
    this.report(change);
  }

  observe({ next, complete }: Observer<T>): () => void {
    const observer = { next, complete, since: this.version };
    if (this.isClosed) complete?.();
    else this.observers.add(observer);
    this.#chooseListener();
    this.retain(observer, true);
    return () => {
      this.observers.delete(observer);
      this.#chooseListener();
      this.retain(observer, false);
      // Changes that nobody observes are not recorded, which would leave a gap in this batch.
      if (this.observers.size === 0) this.openBatch = undefined;
    };
  }

  /** Holds on to, or lets go of, a listener or something that leads to one. */
  retain(listener: object, isRetained: boolean): void {
    const retained = this.#retained, wasObserved = retained.size > 0;
    if (isRetained && !this.isClosed) retained.add(listener);
    else retained.delete(listener);
    if (retained.size > 0 !== wasObserved) this.setObserved(!wasObserved);
  }

  protected setObserved(isObserved: boolean): void {
    this.upstream?.setObserved?.(isObserved);
  }

  /** Ends this store's changes and those of its views. Observers still get what is due to them. */
  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.dispatcher.batch(() => {
      this.upstream?.close?.();
      this.dependents.forEach((dependent) => dependent.close());
      for (const listener of this.#retained) this.retain(listener, false);
      this.upstream = undefined;
      this.dispatcher.enqueue({
        deliver: () => {
          for (const { complete } of this.observers) {
            if (complete) this.dispatcher.attempt(complete, undefined);
          }
          this.observers.clear();
          this.#chooseListener();
        },
      });
    });
  }

  /** Counts and reports a change that has just been made to `items`. */
  protected report(change: Change<T>): void {
    this.version++;
    this.#snapshot = undefined;
    const { dispatcher } = this;
    if (!this.dependents.isEmpty) this.#reportInBatch(change);
    else if (this.#listener === undefined) return;
    else if (!dispatcher.isIdle) this.#reportInBatch(change);
    else dispatcher.deliverNow(this.#listener, [change]);
  }

  #chooseListener(): void {
    const { observers } = this;
    this.#listener = observers.size > 1
      ? (changes) => this.#tellAll(changes)
      : [...observers][0]?.next;
  }

  #tellAll(changes: readonly Change<T>[]): void {
    const { version } = this;
    for (const { since, next } of this.observers) {
      if (since < version) this.dispatcher.attempt(next, changes);
    }
  }

  #reportInBatch(change: Change<T>): void {
    const { dispatcher } = this;
    dispatcher.batch(() => {
      if (this.observers.size > 0) this.#record(change);
      dispatcher.refusingWrites(() => this.dependents.notify(change, this.version));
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
}

/**
 * A store, whatever its handles.
 *
 * @internal
 */
export type AnyStore<T> = Store<T, Handle | void>;
