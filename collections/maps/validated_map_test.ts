import { assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { assertMatches, call, check, MAP_METHODS, steps, stores } from "./testdata/model.ts";
import { ValidatedMap } from "./validated_map.ts";

describe("ValidatedMap", () => {
  it("is a Map in which a refused write changes nothing", async () => {
    const validate = (value, key) => typeof value !== typeof key;
    await check(steps(MAP_METHODS), (script) => {
      const [map, model] = [new ValidatedMap(validate), new Map()];
      for (const step of script) {
        if (stores(model, step) && !validate(step[2], step[1])) {
          assertThrows(() => call(map, step), RangeError, "Cannot set key");
        } else assertEquals(call(map, step), call(model, step));
        assertMatches(map, model);
      }
    });
  });

  it("checks the initial entries, and names the key", () => {
    assertThrows(() => new ValidatedMap(() => false, [["age", -1]]), RangeError, 'key "age"');
  });

  it("passes on what validate throws, and accepts when it returns nothing", () => {
    const map = new ValidatedMap((text) => void JSON.parse(text), [[1, "[]"]]);
    assertThrows(() => map.set(1, "["), SyntaxError);
    assertEquals([...map], [[1, "[]"]]);
  });

  it("does not take a promise for consent", () => {
    const map = new ValidatedMap(() => Promise.resolve(false));
    assertThrows(() => map.set(1, 1), TypeError, "promise");
  });
});
