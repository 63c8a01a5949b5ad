import { getOrAdd } from "@interlock/collections/maps";
import type { Change } from "../change.ts";
import type { Source } from "./source.ts";
import { Store } from "./store.ts";

type Entry<K, V> = readonly [K, V];

/**
 * Serves `observeKey`. Each observed key has a view of its entry alone, so a write costs the same
 * however many other keys are observed.
 */
export class KeyWatchers<K, V> {
  readonly #source: Source<Entry<K, V>>;
  readonly #views = new Map<unknown, Store<Entry<K, V>>>();
  #unfollow: (() => void) | undefined;

  constructor(source: Source<Entry<K, V>>) {
    this.#source = source;
  }

  observe(
    id: unknown,
    listener: (value: V | undefined, previous: V | undefined) => void,
  ): () => void {
    this.#unfollow ??= this.#source.follow({ apply: (change) => this.#apply(change), close() {} });
    const view = getOrAdd(this.#views, id, () => new Store(this.#source.dispatcher));
    const slot = this.#source.byKey.get(id);
    const present = slot && this.#source.items.get(slot);
    if (present && view.items.size === 0) view.insert(0, [present]);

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
      if (view.observers.size === 0) this.#views.delete(id);
      if (this.#views.size > 0) return;
      this.#unfollow?.();
      this.#unfollow = undefined;
    };
  }

  #apply(change: Change<Entry<K, V>>): void {
    if (change.type === "move") return;
    for (const entry of "items" in change ? change.items : [change.item]) {
      const view = this.#views.get(this.#source.shape.keyOf!(entry));
      if (!view) continue;
      if (change.type === "remove") view.remove(0, view.items.size);
      else if (view.items.size === 0) view.insert(0, [entry]);
      else if (change.type === "refresh") view.refresh(0);
      else view.replace(0, entry);
    }
  }
}
