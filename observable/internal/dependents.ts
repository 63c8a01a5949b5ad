import type { Change } from "../change.ts";

/** What keeps a view in step with a store. */
export interface Dependent<T> {
  /** The version of the store that it is in step with. It may join while a change is reported. */
  version: number;
  /** Runs at once after each change, while the store is exactly as that change left it. */
  apply(change: Change<T>): void;
  close(): void;
}

type Reference<T> = WeakRef<Dependent<T>>;

/** Drops the references to collected dependents, which a store that is never written would keep. */
let registry: FinalizationRegistry<[Dependents<never>, Reference<never>]> | undefined;

/**
 * The dependents of one store, held weakly. A suspended one gets no changes. For its sake this
 * notes when each item may last have changed in place, which comparing the items would not show.
 *
 * @internal
 */
export class Dependents<T> {
  isEmpty = true;
  readonly #active = new Set<Reference<T>>();
  readonly #suspended = new Set<Reference<T>>();
  /** Versions by item. Items that are no objects share the entry of `this`. */
  #changedAt: WeakMap<object, number> | undefined;

  /** Returns what the other methods know `dependent` by. */
  add(dependent: Dependent<T>): Reference<T> {
    const reference = new WeakRef(dependent);
    registry ??= new FinalizationRegistry(([dependents, dead]) => dependents.delete(dead));
    registry.register(dependent, [this, reference] as never);
    this.setSuspended(reference, false);
    return reference;
  }

  delete(reference: Reference<T>): void {
    this.#active.delete(reference);
    this.#suspended.delete(reference);
    if (this.#suspended.size === 0) this.#changedAt = undefined;
    this.isEmpty = this.#active.size + this.#suspended.size === 0;
  }

  setSuspended(reference: Reference<T>, isSuspended: boolean): void {
    this.delete(reference);
    (isSuspended ? this.#suspended : this.#active).add(reference);
    this.isEmpty = false;
  }

  /** Visits the active ones. */
  forEach(visit: (dependent: Dependent<T>) => void): void {
    for (const reference of this.#active) {
      const dependent = reference.deref();
      if (dependent) visit(dependent);
      else this.delete(reference);
    }
  }

  notify(change: Change<T>, version: number): void {
    if (this.#suspended.size > 0 && change.type !== "move" && change.type !== "remove") {
      // An object that is added may have left, and changed while it was out.
      for (const item of change.type === "add" ? change.items : [change.item]) {
        const key = this.#keyOf(item);
        if (key !== this || change.type === "refresh") {
          (this.#changedAt ??= new WeakMap()).set(key, version);
        }
      }
    }
    this.forEach((dependent) => dependent.version < version && dependent.apply(change));
  }

  /** Whether `item` may have changed in place since a dependent was suspended at `version`. */
  hasChanged(item: T, version: number): boolean {
    return (this.#changedAt?.get(this.#keyOf(item)) ?? 0) > version;
  }

  #keyOf(item: T): object {
    return Object(item) === item ? item as object : this;
  }
}
