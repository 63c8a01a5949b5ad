import { assert, assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { Handle, IndexedTree } from "./indexed_tree.ts";

function seeded(seed) {
  return (limit) => {
    seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
    return Math.floor(seed / 2 ** 32 * limit);
  };
}

describe("IndexedTree", () => {
  const places = {
    "anywhere": (random, limit) => random(limit),
    "at the front": () => 0,
    "at the back": (_, limit) => limit - 1,
  };
  for (const [where, place] of Object.entries(places)) {
    it(`matches an array while it grows to three levels and empties ${where}`, () => {
      const random = seeded(7);
      const tree = new IndexedTree();
      const model = [];
      let next = 0;
      const step = (insertsInTen) => {
        if (model.length === 0 || random(10) < insertsInTen) {
          const index = place(random, model.length + 1);
          const handle = Object.assign(new Handle(), { value: next++ });
          model.splice(index, 0, handle);
          tree.insert(index, handle.value, handle);
        } else {
          const index = place(random, model.length);
          const [handle] = model.splice(index, 1);
          assert(tree.removeAt(index) === handle.value && tree.indexOf(handle) === -1);
        }
        assert(tree.size === model.length);
        if (model.length === 0) return;
        const index = random(model.length);
        assert(tree.get(model[index]) === model[index].value);
        assert(tree.indexOf(model[index]) === index);
        tree.set(index, model[index].value = next++);
        const other = random(model.length);
        assert(tree.at(other) === model[other].value && tree.handleAt(other) === model[other]);
        const found = tree.search((value, handle) => {
          assert(value === handle.value);
          return tree.indexOf(handle) < other;
        });
        assert(found === other);
      };
      while (model.length < 10_000) step(9);
      assertEquals(tree.slice(), model.map(({ value }) => value));
      while (model.length > 0) step(1);
      assertEquals(tree.slice(), []);
    });
  }

  it("keeps values sorted by search, without handles", () => {
    const random = seeded(1);
    const tree = new IndexedTree();
    const values = Array.from({ length: 20_000 }, () => random(5000));
    for (const value of values) tree.insert(tree.search((other) => other <= value), value);
    values.sort((a, b) => a - b);
    assertEquals([...tree.values()], values);
    assertEquals([...tree.values(100, 400)], values.slice(100, 400));
    assertEquals(tree.slice(19_900, Infinity), values.slice(19_900));
    assertEquals(tree.search((value) => value < values[9000]), values.indexOf(values[9000]));
    assertEquals(tree.handles(), []);
  });

  it("releases its handles when cleared", () => {
    const tree = new IndexedTree();
    const handle = new Handle();
    tree.insert(0, "a", handle);
    tree.clear();
    assertEquals([tree.size, tree.indexOf(handle), tree.search(() => true)], [0, -1, 0]);
  });
});
