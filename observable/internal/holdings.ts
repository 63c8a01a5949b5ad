import { getOrAdd } from "@interlock/collections/maps";
import type { Dispatcher } from "./dispatcher.ts";

/** A collection that holds observable objects in places of type `P`. */
interface Holder<P> {
  readonly dispatcher: Dispatcher;
  prepareRefresh(place: P): () => void;
}

/** Who holds each observable object. Weakly, so that an item does not keep a collection alive. */
const holdersOf = new WeakMap<object, Set<WeakRef<Holdings<unknown>>>>();

/** Makes the collections that come to hold `object` register with it. */
export function trackHolders(object: object): void {
  holdersOf.set(object, new Set());
}

/** The holdings that include `object`. */
export function holdingsOf(object: object): Holdings<unknown>[] {
  const holders = holdersOf.get(object)!;
  const alive = [];
  for (const reference of holders) {
    const holdings = reference.deref();
    if (holdings) alive.push(holdings);
    else holders.delete(reference);
  }
  return alive;
}

/** Where one collection holds observable objects. Other values are ignored. */
export class Holdings<P> {
  readonly #places = new Map<unknown, Set<P>>();
  #reference: WeakRef<Holdings<P>> | undefined;

  constructor(readonly holder: Holder<P>) {}

  add(value: unknown, place: P): void {
    const holders = typeof value === "object" && holdersOf.get(value!);
    if (!holders) return;
    getOrAdd(this.#places, value, () => new Set()).add(place);
    holders.add(this.#reference ??= new WeakRef(this));
    // An object that is never written must also forget the collections that were collected.
    if (holders.size % 1024 === 0) holdingsOf(value!);
  }

  delete(value: unknown, place: P): void {
    const places = this.#places.size > 0 && this.#places.get(value);
    if (!places || !places.delete(place) || places.size > 0) return;
    this.#places.delete(value);
    holdersOf.get(value as object)!.delete(this.#reference!);
  }

  /** Throws if the collection cannot take the change to `object`; gives the steps that report it. */
  prepareRefresh(object: object): (() => void)[] {
    return [...this.#places.get(object)!].map((place) => this.holder.prepareRefresh(place));
  }
}
