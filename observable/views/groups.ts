import { Handle } from "@interlock/collections/internal";
import { getOrAdd } from "@interlock/collections/maps";
import type { AnyStore } from "../internal/store.ts";
import type { Refreshable } from "./derive.ts";
import { Router } from "./router.ts";
import { type Member, Subset } from "./subset.ts";

/** One key's place among the groups, which is that of its first item. */
class GroupMember<T, K, G> extends Handle implements Member<G> {
  /** The version of `subset` that the groups last reported. */
  reported = 0;

  constructor(readonly key: K, readonly subset: Subset<T>, public item: G) {
    super();
  }

  get label(): number {
    return this.subset.items.handleAt(0).label;
  }
}

/** One `present(key, items)` for each key of `source`. A change to its items is its `refresh`. */
export function group<T, K, G>(
  source: AnyStore<T>,
  keyOf: (item: T) => K,
  present: (key: K, items: AnyStore<T>) => G,
): Refreshable<G> {
  const groups = new Subset<G>(source.dispatcher);
  const subsets = new Map<K, Subset<T>>();
  const members = new Map<Subset<T>, GroupMember<T, K, G>>();

  function open(key: K): Subset<T> {
    const subset = new Subset<T>(source.dispatcher);
    subset.upstream = {
      catchUp: () => groups.current(),
      setObserved: (isObserved) => groups.retain(subset, isObserved),
    };
    members.set(subset, new GroupMember(key, subset, present(key, subset)));
    return subset;
  }

  function afterChange(subset: Subset<T>): void {
    const member = members.get(subset)!;
    if (subset.items.size === 0) {
      groups.remove([member]);
      subsets.delete(member.key);
      members.delete(subset);
      return subset.close();
    }
    if (member.reported !== subset.version) groups.update(member, true);
    member.reported = subset.version;
    groups.reposition(member);
  }

  function refresh(): void {
    const { leaving, joining } = router.reroute();
    // The groups that end go first, so that no view of the groups ever sees an empty one.
    const ending = [...leaving]
      .filter(([subset, rows]) => rows.length === subset.items.size && !joining.has(subset));
    groups.remove(ending.map(([subset]) => members.get(subset)!));
    for (const [subset, rows] of leaving) subset.remove(rows);
    for (const [subset, rows] of joining) subset.insert(rows);
    groups.sortAgain();
    const added = [...joining.keys()].map((subset) => members.get(subset)!)
      .filter((member) => !member.leaf);
    for (const member of added) member.reported = member.subset.version;
    groups.insert(added);
    new Set([...leaving.keys(), ...joining.keys()]).forEach(afterChange);
  }

  const router = new Router<T, T>(source, groups, {
    select: (item) => getOrAdd(subsets, keyOf(item), open),
    afterChange,
    close: () => subsets.forEach((subset) => subset.close()),
  });
  return { store: groups, refresh };
}
