import { Handle } from "@interlock/collections/internal";
import { getOrAdd } from "@interlock/collections/maps";
import type { AnyStore } from "../internal/store.ts";
import { route } from "./derive.ts";
import { type Member, Selection } from "./selection.ts";

/** One key's place among the groups, which is that of its first item. */
class GroupMember<T, K, G> extends Handle implements Member<G> {
  /** The version of `selection` that the groups last reported. */
  reported = 0;

  constructor(readonly key: K, readonly selection: Selection<T>, public item: G) {
    super();
  }

  get label(): number {
    return this.selection.items.handleAt(0).label;
  }
}

/** One `present(key, items)` for each key of `source`. A change to its items is its `refresh`. */
export function group<T, K, G>(
  source: AnyStore<T>,
  keyOf: (item: T) => K,
  present: (key: K, items: AnyStore<T>) => G,
): AnyStore<G> {
  const groups = new Selection<G>(source.dispatcher);
  const selections = new Map<K, Selection<T>>();
  const members = new Map<Selection<T>, GroupMember<T, K, G>>();

  function open(key: K): Selection<T> {
    const selection = new Selection<T>(source.dispatcher);
    members.set(selection, new GroupMember(key, selection, present(key, selection)));
    return selection;
  }

  function settle(selection: Selection<T>): void {
    const member = members.get(selection)!;
    if (selection.items.size === 0) {
      groups.expel([member]);
      selections.delete(member.key);
      members.delete(selection);
      return selection.close();
    }
    if (member.reported !== selection.version) groups.update(member, true);
    member.reported = selection.version;
    groups.reposition(member);
  }

  route(source, groups, {
    select: (item) => getOrAdd(selections, keyOf(item), open),
    project: (item) => item,
    settle,
  });
  groups.follow({
    apply() {},
    close: () => selections.forEach((selection) => selection.close()),
  });
  return groups;
}
