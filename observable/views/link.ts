// Keeps a view in step with its source for as long as anyone uses it.
//
// A weak reference alone does not get rid of a view: the collector spares one that a write has just
// followed, and never clears one in the middle of a loop. So a view that seems to be unused is
// suspended, which leaves nothing to follow. If it is read after all, it first catches up by
// comparing the items that it last saw with its source's.

import { InvalidOperationError } from "@interlock/sync";
import type { Change } from "../change.ts";
import type { Dependent } from "../internal/dependents.ts";
import { differences, matchByIdentity } from "../internal/diff.ts";
import type { AnyStore, Upstream } from "../internal/store.ts";

/**
 * A view that is neither observed nor read for this long is suspended, once it has also had as many
 * changes as its source has items, which pays for the comparison.
 */
const UNREAD_MS = 10_000;

/** Makes the changes of one kind of view. */
export interface Updater<T> {
  apply(change: Change<T>): void;
  /** Takes in the source's present items, given the changes that lead to them from those it saw. */
  resume(diff: (seen: readonly T[], present: readonly T[]) => Change<T>[]): void;
  suspend?(): void;
  close?(): void;
}

/** An item that a view's function was asked about, with the views that it made in answering. */
export interface LinkOwner {
  links: { supersede(): void }[] | undefined;
}

let owner: LinkOwner | undefined;

/** Runs `work`. The views that it makes supersede those that it made for this owner before. */
export function runAsOwner(next: LinkOwner, work: () => void): void {
  const outer = owner;
  supersedeLinks(next);
  owner = next;
  try {
    work();
  } finally {
    owner = outer;
  }
}

/** Suspends the owner's views as soon as they are not observed. */
export function supersedeLinks(each: LinkOwner): void {
  each.links?.forEach((link) => link.supersede());
  each.links = undefined;
}

/**
 * Joins `view` to `source`.
 *
 * @internal
 */
export class Link<T> implements Dependent<T>, Upstream {
  version: number;
  readonly #source: AnyStore<T>;
  readonly #view: AnyStore<unknown>;
  readonly #updater: Updater<T>;
  readonly #reference: WeakRef<Dependent<T>>;
  #isObserved = false;
  #isSuperseded = false;
  #isSuspended = false;
  #unreadChanges = 0;
  #unreadSince = 0;

  constructor(source: AnyStore<T>, view: AnyStore<unknown>, updater: Updater<T>) {
    this.version = source.version;
    this.#source = source;
    this.#view = view;
    this.#updater = updater;
    this.#reference = source.dependents.add(this);
    view.upstream = this;
    if (owner) (owner.links ??= []).push(this);
    if (source.isClosed) this.close();
  }

  apply(change: Change<T>): void {
    this.#updater.apply(change);
    this.version = this.#source.version;
    if (this.#isObserved) return;
    if (this.#unreadChanges++ === 0) this.#unreadSince = Date.now();
    this.#suspendIfUnused();
  }

  catchUp(): void {
    const source = this.#source.current();
    this.#unreadChanges = 0;
    if (this.#isSuspended && (this.version < source.version || source.isClosed)) this.#resume();
  }

  setObserved(isObserved: boolean): void {
    this.#isObserved = isObserved;
    this.#source.retain(this, isObserved);
    if (!isObserved) this.#suspendIfUnused();
    else if (this.#isSuspended) this.#resume();
  }

  supersede(): void {
    this.#isSuperseded = true;
    this.#suspendIfUnused();
  }

  /** Ends the view, whether that or its source was closed. */
  close(): void {
    if (!this.#view.isClosed) return this.#view.close();
    this.#source.dependents.delete(this.#reference);
    this.#updater.close?.();
  }

  #suspendIfUnused(): void {
    const source = this.#source;
    // A change that is still on its way here must arrive first.
    const isInStep = this.version === source.version && !this.#view.isClosed;
    if (this.#isObserved || this.#isSuspended || !isInStep) return;
    const isUnread = this.#unreadChanges > source.items.size &&
      Date.now() - this.#unreadSince > UNREAD_MS;
    if (!this.#isSuperseded && !isUnread) return;
    this.#isSuspended = true;
    source.dependents.setSuspended(this.#reference, true);
    this.#updater.suspend?.();
  }

  #resume(): void {
    const source = this.#source, { dispatcher, dependents } = source;
    this.#isSuspended = this.#isSuperseded = false;
    dispatcher.batch(() => {
      if (this.version < source.version) {
        dispatcher.refusingWrites(() => this.#updater.resume((...sides) => this.#diff(...sides)));
      }
      this.version = source.version;
      dependents.setSuspended(this.#reference, false);
      if (source.isClosed) this.close();
    });
  }

  /** What went is removed last, so that a group whose items were all replaced does not end. */
  #diff(seen: readonly T[], present: readonly T[]): Change<T>[] {
    const matches = matchByIdentity(seen, present), matched = new Set(matches);
    const goneIndices = [...seen.keys()].filter((index) => !matched.has(index));
    const gone = goneIndices.map((index) => seen[index]);
    const changes = differences(seen, [...present, ...gone], {
      matches: matches.concat(goneIndices),
      update: (index, item) =>
        index < present.length && this.#source.dependents.hasChanged(item, this.version)
          ? [{ type: "refresh", index, item }]
          : [],
    });
    if (gone.length > 0) changes.push({ type: "remove", index: present.length, items: gone });
    return changes;
  }
}

/** Runs `work`, which changes `view` at its user's request, as one write. */
export function writeView(view: AnyStore<unknown>, action: string, work: () => void): void {
  if (view.current().isClosed) {
    throw new InvalidOperationError(`Cannot ${action}: the view is disposed`);
  }
  view.dispatcher.write(work);
}
