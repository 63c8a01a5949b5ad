import { assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as collections from "../mod.ts";

const WRITES = {
  BlockingCollection: "addSync",
  ConcurrentBag: "add",
  ConcurrentList: "push",
  ConcurrentPriorityQueue: "enqueue",
  ConcurrentQueue: "enqueue",
  ConcurrentSet: "add",
  ConcurrentStack: "push",
  WriteOnce: "set",
};

describe("a codec in the place of the options", () => {
  it("is the collection's codec", () => {
    const { codec: { int32 }, Lazy, SharedValue } = collections;
    for (const [name, write] of Object.entries(WRITES)) {
      assertThrows(() => new collections[name](int32)[write](1.5), TypeError, "int32");
    }
    assertThrows(() => new SharedValue(1.5, int32), TypeError, "int32");
    assertThrows(() => new Lazy(int32).getSync(() => 1.5), TypeError, "int32");
  });
});
