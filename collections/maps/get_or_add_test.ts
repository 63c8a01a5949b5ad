import { assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { getOrAdd } from "./get_or_add.ts";
import { check, pairs } from "./testdata/model.ts";

describe("getOrAdd", () => {
  it("runs the factory once per key, also when it gives undefined", async () => {
    await check(pairs, (entries) => {
      const [map, model, made] = [new Map(), new Map(), []];
      for (const [key, value] of entries) {
        const result = getOrAdd(map, key, (key) => (made.push(key), value));
        assertEquals(result, model.getOrInsert(key, value));
      }
      assertEquals([...map], [...model]);
      assertEquals(made, [...model.keys()]);
    });
  });

  it("stores nothing when the factory fails or is no function", () => {
    const map = new Map();
    assertThrows(() => getOrAdd(map, 1, () => JSON.parse("{")), SyntaxError);
    assertThrows(() => getOrAdd(map, 1, []), TypeError, "it must be a function");
    assertEquals(map.size, 0);
  });
});
