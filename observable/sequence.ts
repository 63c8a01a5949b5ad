import type { WaitOptionsOrSignal } from "@interlock/sync";
import {
  assertFunction,
  DISPOSE,
  INSPECT,
  type InspectArguments,
  show,
} from "@interlock/sync/internal";
import type { Change, ObserveOptions, Unsubscribe } from "./change.ts";
import { iterateChanges } from "./internal/change_iterator.ts";
import type { AnyStore } from "./internal/store.ts";
import { signalOf, subscription } from "./internal/subscription.ts";
import { filter, map, type Refreshable, sort } from "./views/derive.ts";
import { group } from "./views/groups.ts";
import { writeView } from "./views/link.ts";
import { Slice } from "./views/slice.ts";

/** The items of a `grouped` view that share a key. */
export interface Group<K, T> {
  /** What `keyOf` returned for them. */
  readonly key: K;
  /** A live view, in source order. It ends when it becomes empty, and the group is removed. */
  readonly items: ObservableSequence<T>;
}

/**
 * What every observable collection and view is: a sequence that reports its changes. Applied in
 * order to a copy made when observing began, they reproduce the collection.
 *
 * @example
 * ```ts
 * import { ObservableList, type ObservableSequence } from "@interlock/observable";
 * import { assertEquals } from "@std/assert";
 *
 * const list = new ObservableList(["a"]);
 * const sequence: ObservableSequence<string> = list;
 * using _ = sequence.observe((changes) => {
 *   assertEquals(changes, [{ type: "add", index: 1, items: ["b"] }]);
 * });
 * list.push("b");
 * ```
 */
export class ObservableSequence<T> implements Iterable<T> {
  readonly #store: AnyStore<T>;

  /** @ignore */
  constructor(store: AnyStore<T>) {
    this.#store = store;
    // A polyfill may define this symbol at any time, and RxJS then looks for nothing else.
    const { observable } = Symbol as { observable?: symbol };
    if (observable) Object.defineProperty(this, observable, { value: this["@@observable"] });
  }

  /** The number of items. */
  get size(): number {
    return this.#store.current().items.size;
  }

  /** As an array's `at`: negative indices count from the end. O(log n). */
  at(index: number): T | undefined {
    const whole = Math.trunc(index) || 0;
    const position = whole < 0 ? whole + this.size : whole;
    return position >= 0 && position < this.size ? this.#store.items.at(position) : undefined;
  }

  /** A new array of the items. */
  toArray(): T[] {
    return this.#store.current().items.slice();
  }

  /** Iterates over the items as they are now, so the loop may change the collection. */
  [Symbol.iterator](): IterableIterator<T> {
    return this.toArray().values();
  }

  /** Calls `listener` after each write or batch, with the changes made since observing began. */
  observe(
    listener: (changes: readonly Change<T>[]) => void,
    options: WaitOptionsOrSignal<ObserveOptions> = {},
  ): Unsubscribe {
    assertFunction(listener, "listener");
    return subscription(() => this.#store.current().observe({ next: listener }), signalOf(options));
  }

  /**
   * The batches that `observe` would get, from this call on, buffered until they are read. The
   * loop throws the signal's reason, and ends when a view or mirror is disposed.
   */
  changes(
    options: WaitOptionsOrSignal<ObserveOptions> = {},
  ): AsyncIterableIterator<readonly Change<T>[]> {
    return iterateChanges(this.#store.current(), signalOf(options));
  }

  /** A frozen array of the items: the same one until something changes. Bound. */
  readonly getSnapshot = (): readonly T[] => this.#store.current().snapshot;

  /** Calls `run` with the snapshot, now and after each write or batch. Bound. */
  readonly subscribe = (run: (snapshot: readonly T[]) => void): Unsubscribe => {
    assertFunction(run, "subscriber");
    return this.#subscribe(run);
  };

  /** Lets RxJS's `from` and its kin take the snapshots. */
  "@@observable"(): {
    subscribe(observer: { next?(snapshot: readonly T[]): void; complete?(): void }): {
      unsubscribe(): void;
    };
  } {
    return {
      subscribe: (observer) => ({
        unsubscribe: this.#subscribe(
          (items) => observer.next?.(items),
          () => observer.complete?.(),
        ),
      }),
    };
  }

  /** A live view of the items that pass `test`. */
  filtered<S extends T>(test: (item: T) => item is S): RefreshableView<S>;
  /** A live view of the items that pass `test`. */
  filtered(test: (item: T) => unknown): RefreshableView<T>;
  filtered(test: (item: T) => unknown): RefreshableView<T> {
    assertFunction(test, "test");
    return new RefreshableView(filter(this.#store.current(), test));
  }

  /** A live view of what `project` returns. It runs when an item is added, replaced or refreshed. */
  mapped<U>(project: (item: T) => U): View<U> {
    assertFunction(project, "project");
    return new View(map(this.#store.current(), project));
  }

  /** A live view in the order of `compare`, with ties in source order. */
  sorted(compare: (a: T, b: T) => number): RefreshableView<T> {
    assertFunction(compare, "compare");
    return new RefreshableView(sort(this.#store.current(), compare));
  }

  /** A live view of the items from index `start` up to `end`. */
  sliced(start: number, end: number = Infinity): SlicedView<T> {
    return new SlicedView(new Slice(this.#store.current(), start, end));
  }

  /** A live view of the groups of items with one key, in the order of their first items. */
  grouped<K>(keyOf: (item: T) => K): RefreshableView<Group<K, T>> {
    assertFunction(keyOf, "keyOf");
    return new RefreshableView(
      group(
        this.#store.current(),
        keyOf,
        (key, items) => ({ key, items: new ObservableSequence(items) }),
      ),
    );
  }

  /** The class's name. It also tells Vue to leave this object unproxied. */
  get [Symbol.toStringTag](): string {
    return this.constructor.name;
  }

  /** @ignore */
  [INSPECT](...runtime: InspectArguments): string {
    return show(`${this[Symbol.toStringTag]}(${this.size})`, this.toArray(), runtime);
  }

  #subscribe(run: (snapshot: readonly T[]) => void, complete?: () => void): Unsubscribe {
    const store = this.#store;
    let last: readonly T[] | undefined;
    const next = () => {
      if (last !== store.snapshot) run(last = store.snapshot);
    };
    // `run` may write, so it is called until it has seen the latest, and only then observes.
    while (last !== store.current().snapshot) next();
    return subscription(() => store.observe({ next, complete }));
  }
}

/**
 * A live, read-only sequence that follows another. It needs no disposing: it lives while it is
 * observed or referred to.
 *
 * @example
 * ```ts
 * import { ObservableList } from "@interlock/observable";
 * import { assertEquals } from "@std/assert";
 *
 * const numbers = new ObservableList([3, 1]);
 * const ascending = numbers.sorted((a, b) => a - b);
 * numbers.push(2);
 * assertEquals(ascending.toArray(), [1, 2, 3]);
 * ```
 */
export class View<T> extends ObservableSequence<T> implements Disposable {
  readonly #store: AnyStore<T>;

  /** @ignore */
  constructor(store: AnyStore<T>) {
    super(store);
    this.#store = store;
  }

  /** Stops this view and those made from it. They keep their last items. */
  dispose(): void {
    this.#store.current().close();
  }

  /** Calls {@linkcode View.dispose}. */
  [DISPOSE](): void {
    this.dispose();
  }
}

/**
 * A filtered, sorted or grouped view, whose function may read state besides the item.
 *
 * @example
 * ```ts
 * import { ObservableList } from "@interlock/observable";
 * import { assertEquals } from "@std/assert";
 *
 * let search = "";
 * const matches = new ObservableList(["ant", "bee"]).filtered((word) => word.includes(search));
 * search = "ee";
 * matches.refresh();
 * assertEquals(matches.toArray(), ["bee"]);
 * ```
 */
export class RefreshableView<T> extends View<T> {
  readonly #store: AnyStore<T>;
  #refresh: (() => void) | undefined;

  /** @ignore */
  constructor({ store, refresh }: Refreshable<T>) {
    super(store);
    this.#store = store;
    this.#refresh = refresh;
  }

  /** Asks the view's function about every item again, and reports the fewest changes. */
  refresh(): void {
    const store = this.#store;
    writeView(store, "refresh", () => store.dispatcher.refusingWrites(this.#refresh!));
  }

  /** Stops this view and those made from it. They keep their last items. */
  override dispose(): void {
    this.#refresh = undefined; // It refers to the source.
    super.dispose();
  }
}

/**
 * A view of a range of indices, such as one page of a table.
 *
 * @example
 * ```ts
 * import { ObservableList } from "@interlock/observable";
 * import { assertEquals } from "@std/assert";
 *
 * const page = new ObservableList("abcde").sliced(0, 2);
 * page.setRange(2, 4);
 * assertEquals(page.toArray(), ["c", "d"]);
 * ```
 */
export class SlicedView<T> extends View<T> {
  readonly #slice: Slice<T>;

  /** @ignore */
  constructor(slice: Slice<T>) {
    super(slice);
    this.#slice = slice;
  }

  /** Shows another range. Items that are in both stay, and no change mentions them. */
  setRange(start: number, end: number = Infinity): void {
    this.#slice.setRange(start, end);
  }
}
