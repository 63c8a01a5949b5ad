// Leads from an observable object to the collections that hold it, and to its places in them.

import { getOrAdd } from "@interlock/collections/maps";
import type { Dispatcher } from "./dispatcher.ts";

/** A collection that holds observable objects in places of type `P`. */
interface Owner<P> {
  readonly dispatcher: Dispatcher;
  /** Throws if it refuses a change to the items in `places`; returns the step that reports it. */
  prepareRefresh(places: P[]): () => void;
}

/** How objects refer to an index: strongly only while its collection is observed. */
interface Reference {
  weak?: WeakRef<OwnerIndex<unknown>>;
  strong?: object;
}

/** An object that is never written forgets collected owners once in so many additions. */
const PRUNE_EVERY = 1024;

const ownersByObject = /* @__PURE__ */ new WeakMap<object, Set<Reference>>();

/** Makes the collections that come to hold `object` register with it. */
export function trackOwners(object: object): void {
  ownersByObject.set(object, new Set());
}

/** The indices that include `object`. */
export function indicesOf(object: object): OwnerIndex<unknown>[] {
  const references = ownersByObject.get(object)!;
  const alive = [];
  for (const reference of references) {
    const index = reference.weak!.deref();
    if (index) alive.push(index);
    else references.delete(reference);
  }
  return alive;
}

/** Where one collection holds observable objects. Other values are ignored. */
export class OwnerIndex<P> {
  readonly #places = new Map<unknown, Set<P>>();
  readonly #reference: Reference = {};

  constructor(readonly owner: Owner<P>) {}

  /** While it is observed, its objects keep the collection alive, since a write to one is heard. */
  setObserved(isObserved: boolean): void {
    this.#reference.strong = isObserved ? this : undefined;
  }

  add(value: unknown, place: P): void {
    const references = typeof value === "object" && ownersByObject.get(value!);
    if (!references) return;
    getOrAdd(this.#places, value, () => new Set()).add(place);
    this.#reference.weak ??= new WeakRef(this);
    references.add(this.#reference);
    if (references.size % PRUNE_EVERY === 0) indicesOf(value!);
  }

  delete(value: unknown, place: P): void {
    const places = this.#places.size > 0 && this.#places.get(value);
    if (!places || !places.delete(place) || places.size > 0) return;
    this.#places.delete(value);
    ownersByObject.get(value as object)!.delete(this.#reference);
  }

  /** Throws if the collection refuses the change to `object`; returns the step that reports it. */
  prepareRefresh(object: object): () => void {
    return this.owner.prepareRefresh([...this.#places.get(object) ?? []]);
  }
}
