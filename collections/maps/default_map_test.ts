import { assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { DefaultMap } from "./default_map.ts";
import { assertMatches, call, check, MAP_METHODS, steps } from "./testdata/model.ts";

describe("DefaultMap", () => {
  it("is a Map in which get alone creates", async () => {
    const factory = (key) => key === 1 ? undefined : `made for ${key}`;
    await check(steps([...MAP_METHODS, "peek"]), (script) => {
      const [map, model] = [new DefaultMap(factory), new Map()];
      for (const step of script) {
        const [name, key] = step;
        if (name === "get") model.getOrInsertComputed(key, factory);
        assertEquals(call(map, step), name === "peek" ? model.get(key) : call(model, step));
        assertMatches(map, model);
      }
    });
  });

  it("lets the factory use the map", () => {
    const fibonacci = new DefaultMap((n) =>
      n < 2 ? n : fibonacci.get(n - 1) + fibonacci.get(n - 2)
    );
    assertEquals(fibonacci.get(70), 190392490709135);
  });

  it("stores nothing when the factory throws", () => {
    const map = new DefaultMap(JSON.parse);
    assertThrows(() => map.get("{"), SyntaxError);
    assertEquals(map.size, 0);
  });
});
