import { spawn } from "@interlock/sync";
import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { until } from "../../testing/support.ts";
import { codec, ConcurrentCache, ConcurrentDictionary, transact } from "../mod.ts";

const MAKERS = {
  dictionary: (options) => new ConcurrentDictionary({ frozen: true, ...options }),
  cache: (options) => new ConcurrentCache({ maxEntries: 100, frozen: true, ...options }),
};
const page = (n) => ({ n, tags: ["a", { deep: [1.5, 2.5] }] });

for (const [name, make] of Object.entries(MAKERS)) {
  describe(`a frozen ${name}`, () => {
    it("returns one deeply frozen value from every read and view, and leaves the original alone", async () => {
      const original = page(1), pages = make().set("a", original), value = pages.get("a");
      assertEquals(value, original);
      assert([value, value.tags, value.tags[1], value.tags[1].deep].every(Object.isFrozen));
      assert(!Object.isFrozen(original));
      const view = pages.constructor.from(structuredClone(pages));
      const reads = [pages.get("a"), view.get("a"), pages.toArray()[0][1]];
      reads.push(await pages.getOrCompute("a", page), pages.getOrComputeSync("a", page));
      assert(reads.every((each) => each === value));
      assert(await pages.getOrCompute("b", page) === pages.get("b"));
    });

    it("is never stale, whichever thread writes, and keeps the other keys' values", async () => {
      await using thread = await spawn(new URL("../testdata/core_worker.ts", import.meta.url));
      const pages = make().set("other", page(0)), other = pages.get("other");
      for (let n = 0; n < 20; n++) {
        if (n % 3 === 0) pages.set("a", page(n));
        else await thread.call.invoke(pages, "set", "a", page(n));
        assertEquals(pages.get("a"), page(n));
      }
      await thread.call.invoke(pages, "delete", "a");
      assertEquals(pages.get("a"), undefined);
      assert(pages.get("other") === other);
    });

    it("copies a value that cannot be frozen on each read", () => {
      for (const part of [new Date(5), new Map([[1, 2]]), new Uint8Array(2), new Set()]) {
        const pages = make().set("a", { list: [part] }), value = pages.get("a");
        assertEquals(value, { list: [part] });
        assert(value !== pages.get("a") && !Object.isFrozen(value) && !Object.isFrozen(value.list));
      }
    });

    it("works with narrow codecs and with numbers", () => {
      const points = make({ value: codec.tuple([codec.int32, codec.int32]) }).set("a", [1, 2]);
      assert(points.get("a") === points.get("a"));
      assertEquals(points.set("a", [3, 4]).get("a"), [3, 4]);
      for (const value of [codec.any, codec.int32]) {
        const counts = make({ value });
        assertEquals([counts.increment("a"), counts.increment("a", 2), counts.get("a")], [1, 3, 3]);
      }
      assertThrows(() => make({ frozen: 1 }), TypeError, "frozen");
    });
  });
}

describe("frozen values", () => {
  it("are compared by content, and come back after a transaction is undone", () => {
    const pages = MAKERS.dictionary().set("a", page(1));
    assert(pages.tryUpdate("a", { from: page(1), to: page(2) }));
    const before = pages.get("a");
    assertThrows(() =>
      transact([pages], () => {
        assertEquals(pages.set("a", page(3)).get("a"), page(3));
        throw new URIError();
      }), URIError);
    assert(pages.get("a") === before);
  });

  it("expire with their entries", async () => {
    const pages = MAKERS.cache({ ttl: 50 }).set("a", page(1));
    await until(() => pages.get("a") === undefined);
    assertEquals(pages.size, 0);
  });

  it("stay in a cache while they are in use, and count as hits", () => {
    const pages = MAKERS.cache({ maxEntries: 8 }).set("hot", page(1)), hot = pages.get("hot");
    for (let i = 0; i < 100; i++) {
      pages.set(i, page(i));
      assert(pages.get("hot") === hot && pages.get("hot") === hot);
    }
    assertEquals(pages.stats().hits, 201);
  });

  it("are forgotten beyond the bound, unless they are in use", () => {
    const pages = MAKERS.dictionary().set("hot", page(1)).set("cold", page(2));
    const [hot, cold] = [pages.get("hot"), pages.get("cold")], text = "x".repeat(2 ** 20);
    for (let i = 0; i < 40; i++) {
      pages.set("large", [text]).get("large");
      assert(pages.get("hot") === hot);
    }
    assert(pages.get("cold") !== cold);
    assertEquals(pages.get("cold"), cold);
  });
});
