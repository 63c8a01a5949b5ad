import { assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { MultiMap } from "./multi_map.ts";
import { check, steps } from "./testdata/model.ts";

const NAMES = ["add", "add", "add", "add", "delete", "deleteKey", "deleteValue"];

describe("MultiMap", () => {
  it("agrees with a list of pairs", async () => {
    await check(steps(NAMES), (script) => {
      const map = new MultiMap();
      let model = [];
      for (const [name, key, value] of script) {
        const hasKey = (pair) => Object.is(pair[0], key);
        const hasValue = (pair) => Object.is(pair[1], value);
        const isPair = (pair) => hasKey(pair) && hasValue(pair);
        if (name === "add") {
          map.add(key, value);
          model.splice(model.findLastIndex(hasKey) + 1 || model.length, 0, [key, value]);
        } else {
          const first = model.find(isPair);
          const goes = {
            delete: (pair) => pair === first,
            deleteKey: hasKey,
            deleteValue: hasValue,
          };
          const count = model.filter(goes[name]).length;
          if (name === "deleteValue") assertEquals(map.deleteValue(value), count);
          else assertEquals(map[name](key, value), count > 0);
          model = model.filter((pair) => !goes[name](pair));
        }
        assertEquals([map.size, [...map]], [model.length, model]);
        assertEquals([...map.keys()], [...new Set(model.map((pair) => pair[0]))]);
        assertEquals([...map.flatValues()], model.map((pair) => pair[1]));
        assertEquals(map.get(key), model.filter(hasKey).map((pair) => pair[1]));
        assertEquals(
          [map.hasKey(key), map.has(key, value)],
          [hasKey, isPair].map((f) => model.some(f)),
        );
      }
      map.clear();
      assertEquals([map.size, [...map]], [0, []]);
    });
  });

  it("cannot be changed through the lists that it gives", () => {
    const map = new MultiMap([["a", 1]]);
    map.get("a").pop();
    for (const [, list] of map.groups()) list.pop();
    assertEquals([...map], [["a", 1]]);
  });

  it("visits every pair while they are being deleted", () => {
    const map = new MultiMap([["a", 1], ["a", 2], ["b", 3]]);
    map.forEach((value, key) => map.delete(key, value));
    assertEquals(map.size, 0);
  });
});
