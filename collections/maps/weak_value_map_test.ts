import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { delay } from "@std/async/delay";
import * as fc from "fast-check";
import { assertMatches, awkward, call, check, MAP_METHODS, steps } from "./testdata/model.ts";
import { WeakValueMap } from "./weak_value_map.ts";

/** Collects in a new task, since a weak reference keeps its target until the current one ends. */
async function collect() {
  await delay(1);
  gc();
}

async function collectUntil(condition) {
  for (const deadline = Date.now() + 20_000; !condition(); await collect()) {
    assert(Date.now() < deadline, `Timed out waiting for ${condition}`);
  }
}

describe("WeakValueMap", () => {
  it("is a Map while its values live", async () => {
    await check(steps(MAP_METHODS, awkward, fc.constantFrom({ a: 1 }, [2], () => 3)), (script) => {
      const [map, model] = [new WeakValueMap(), new Map()];
      for (const step of script) {
        assertEquals(call(map, step), call(model, step));
        assertMatches(map, model);
      }
    });
  });

  it("forgets dead entries without being asked for them", async () => {
    const kept = {};
    const map = new WeakValueMap([["kept", kept]]);
    (() => {
      for (let key = 0; key < 100; key++) map.set(key, {});
    })();
    await collectUntil(() => map.size === 1);
    assertEquals([...map], [["kept", kept]]);
  });

  const ways = {
    "while the old value lives": () => {},
    "after delete": (map) => map.delete("key"),
    "after clear": (map) => map.clear(),
    "between the old value's death and its clean-up": null,
  };
  for (const [when, prepare] of Object.entries(ways)) {
    it(`keeps a key that is set again ${when}`, async () => {
      const [map, fresh] = [new WeakValueMap(), {}];
      (() => map.set("key", {}))();
      if (prepare) prepare(map);
      else await collectUntil(() => !map.has("key"));
      map.set("key", fresh);
      // Once a later value's clean-up has run, the old value's has had its chance.
      (() => map.set("witness", {}))();
      await collectUntil(() => map.size <= 1);
      assert(map.get("key") === fresh);
    });
  }

  it("refuses what it could never let go, and names the key", () => {
    const [map, self] = [new WeakValueMap(), {}];
    assertThrows(() => map.getOrInsert("id", 7), TypeError, 'key "id"');
    assertThrows(() => map.set(self, self), TypeError, "its own value");
    assertEquals(map.size, 0);
  });
});
