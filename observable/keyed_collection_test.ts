import { assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { KeyedCollection, observableObject } from "./mod.ts";
import { replicate } from "./testdata/replica.ts";

const byId = (...items) => new KeyedCollection(({ id }) => id, items);

describe("KeyedCollection", () => {
  it("throws on a duplicate key before anything changes", () => {
    const parts = byId({ id: 1 }, { id: 2 });
    const { batches } = replicate(parts);
    assertThrows(() => parts.push({ id: 1 }), RangeError, "1 as a key");
    assertThrows(() => parts.addRange([{ id: 3 }, { id: 3 }]), RangeError);
    assertThrows(() => parts.insertRange(0, [{ id: 3 }, { id: 2 }]), RangeError);
    assertThrows(() => parts.set(0, { id: 2 }), RangeError);
    assertThrows(() => parts.replaceAll([{ id: 3 }, { id: 3 }]), RangeError);
    assertThrows(() => parts.addRange([{ id: 3 }, null]), TypeError);
    assertEquals([batches, parts.has(3), parts.size], [[], false, 2]);
  });

  it("follows a key that set, refresh or a property write changes", () => {
    const [plain, observed] = [{ id: 2 }, observableObject({ id: 3 })];
    const parts = byId({ id: 1 }, plain, observed);
    parts.set(0, { id: 10 });
    plain.id = 20;
    parts.refresh(1);
    observed.id = 30;
    assertEquals([1, 2, 3, 10, 20, 30].map((id) => parts.indexOfKey(id)), [-1, -1, -1, 0, 1, 2]);
  });

  it("refuses a property write that would duplicate a key", () => {
    const part = observableObject({ id: 1 });
    const parts = byId(part, { id: 2 });
    assertThrows(() => part.id = 2, RangeError);
    assertEquals([part.id, parts.indexOfKey(1)], [1, 0]);
  });
});
