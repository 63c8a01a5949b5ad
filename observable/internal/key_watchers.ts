import { getOrAdd } from "@interlock/collections/maps";
import type { Change } from "../change.ts";
import type { Dependent } from "./dependents.ts";
import type { DictionarySource } from "./keyed_source.ts";
import { Store } from "./store.ts";

type Entry<K, V> = readonly [K, V];

/**
 * Serves `observeKey`. Each observed key has a view of its entry alone, so a write costs the same
 * however many other keys are observed.
 */
export class KeyWatchers<K, V> implements Dependent<Entry<K, V>> {
  version = 0;
  readonly #source: DictionarySource<K, V>;
  readonly #views: Map<unknown, Store<Entry<K, V>>>;
  #reference: WeakRef<Dependent<Entry<K, V>>> | undefined;

  constructor(source: DictionarySource<K, V>) {
    this.#source = source;
    this.#views = source.createMap();
  }

  observe(
    key: K,
    listener: (value: V | undefined, previous: V | undefined) => void,
  ): () => void {
    const source = this.#source, slot = source.byKey.get(key);
    if (this.#views.size === 0) {
      this.version = source.version;
      this.#reference = source.dependents.add(this);
      source.retain(this, true);
    }
    const view = getOrAdd(this.#views, key, () => new Store(source.dispatcher));
    const present = slot && source.items.get(slot);
    if (present && view.items.size === 0) view.apply({ type: "add", index: 0, items: [present] });

    let value = present?.[1];
    const unobserve = view.observe({
      next(changes) {
        const previous = value;
        const last = changes.at(-1)!;
        if (last.type === "remove") value = undefined;
        else value = (last.type === "add" ? last.items[0] : last.item)[1];
        listener(value, previous);
      },
    });
    return () => {
      unobserve();
      if (view.observers.size === 0) this.#views.delete(key);
      if (this.#views.size > 0) return;
      source.dependents.delete(this.#reference!);
      source.retain(this, false);
    };
  }

  apply(change: Change<Entry<K, V>>): void {
    if (change.type === "move") return;
    for (const entry of "items" in change ? change.items : [change.item]) {
      const view = this.#views.get(entry[0]);
      if (!view) continue;
      if (change.type === "remove") {
        if (view.items.size > 0) view.apply({ type: "remove", index: 0, items: [entry] });
      } else if (view.items.size === 0) view.apply({ type: "add", index: 0, items: [entry] });
      else if (change.type !== "add") view.apply({ ...change, index: 0 });
    }
  }

  close(): void {}
}
