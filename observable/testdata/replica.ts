import { assert } from "@std/assert";

/** A strict comparison that stays quick on long arrays. */
export function assertSame(actual, expected) {
  assert(
    actual.length === expected.length && actual.every((item, i) => Object.is(item, expected[i])),
    `${JSON.stringify(actual)} is not ${JSON.stringify(expected)}`,
  );
}

/** Applies `change` to `items`, checking that its indices and items are real and that it matters. */
export function applyChange(items, change) {
  const index = change.type === "move" ? change.from : change.index;
  assert(Number.isInteger(index) && index >= 0);
  assert(index < items.length + (change.type === "add" ? 1 : 0));
  switch (change.type) {
    case "add":
      assert(change.items.length > 0);
      return void items.splice(index, 0, ...change.items);
    case "remove":
      assert(change.items.length > 0);
      return assertSame(items.splice(index, change.items.length), change.items);
    case "replace":
      assert(!Object.is(change.item, change.previous));
      return assertSame(items.splice(index, 1, change.item), [change.previous]);
    case "move":
      assert(change.to !== index && change.to >= 0 && change.to < items.length);
      assertSame(items.splice(index, 1), [change.item]);
      return void items.splice(change.to, 0, change.item);
    default:
      assertSame([items[index], change.type], [change.item, "refresh"]);
  }
}

/** A copy of `sequence` that is kept up only by its changes. `check` tests the law. */
export function replicate(sequence) {
  const items = sequence.toArray();
  const batches = [];
  const stop = sequence.observe((changes) => {
    assert(changes.length > 0);
    batches.push(changes);
    for (const change of changes) applyChange(items, change);
  });
  return { items, batches, stop, check: () => assertSame(items, sequence.toArray()) };
}
