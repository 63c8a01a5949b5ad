import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { BiMap } from "./bi_map.ts";
import { assertMatches, call, check, MAP_METHODS, pairs, steps, stores } from "./testdata/model.ts";

const flipped = (map) => new Map([...map].map(([key, value]) => [value, key]));

describe("BiMap", () => {
  for (const side of ["itself", "its inverse"]) {
    it(`stays one-to-one when written through ${side}`, async () => {
      await check(steps([...MAP_METHODS, "forceSet", "forceSet"]), (script) => {
        const [map, model] = [side === "itself" ? new BiMap() : new BiMap().inverse, new Map()];
        for (const step of script) {
          const [name, key, value] = step;
          const rival = [...model].find(([k, v]) => Object.is(v, value) && !Object.is(k, key));
          if (name === "forceSet") {
            map.forceSet(key, value);
            if (rival) model.delete(rival[0]);
            model.set(key, value);
          } else if (rival && stores(model, step)) {
            assertThrows(() => call(map, step), RangeError, "Cannot set key");
          } else assertEquals(call(map, step), call(model, step));
          assertMatches(map, model);
          assertEquals(new Map(map.inverse), flipped(model));
        }
        assert(map.inverse.inverse === map);
      });
    });
  }

  it("takes a batch exactly when its result is one-to-one", async () => {
    await check(pairs, pairs, (initial, entries) => {
      const map = new BiMap(flipped(new Map(initial)));
      let model = new Map([...map, ...entries]);
      if (flipped(model).size === model.size) map.setAll(entries);
      else {
        model = new Map(map);
        assertThrows(() => map.setAll(entries), RangeError);
      }
      assertMatches(map, model);
      assertEquals(new Map(map.inverse), flipped(model));
    });
  });

  it("names both keys when it refuses", () => {
    assertThrows(() => new BiMap([["a", 1], ["b", 1]]), RangeError, 'key "b": key "a" has 1');
  });
});
