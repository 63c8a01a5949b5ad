import { assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { readOnly } from "./read_only.ts";
import { assertMatches, call, check, MAP_METHODS, steps, WRITES } from "./testdata/model.ts";

describe("readOnly", () => {
  it("follows every change, and never hands out the map", async () => {
    await check(steps(MAP_METHODS), (script) => {
      const map = new Map();
      const view = readOnly(map);
      for (const step of script) {
        call(map, step);
        assertEquals([view.get(step[1]), view.has(step[1])], [map.get(step[1]), map.has(step[1])]);
        assertMatches(view, map);
      }
    });
  });

  it("has no way to write", () => {
    const view = readOnly(new Map());
    assertEquals([...WRITES, "delete", "clear"].filter((name) => name in view), []);
    assertEquals(Reflect.ownKeys(view), []);
  });
});
