import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { Buffer } from "node:buffer";
import { spawnMany } from "../../../testing/support.ts";
import { BlockingCollection, CapacityError, codec } from "../../mod.ts";
import { LEAST_PAYLOAD_SIZE, payloadOf } from "./payload.ts";

const WORKER = new URL("../../testdata/core_worker.ts", import.meta.url);

const bytesOf = (size, seed = 1) => new Uint8Array(size).map((_, i) => i * 7 + (i >> 8) + seed);
const textOf = (unit, length) => unit.repeat(Math.ceil(length / unit.length)).slice(0, length);
const isSame = (a, b) =>
  typeof b === "string" ? a === b : a.constructor === Uint8Array && Buffer.compare(a, b) === 0;

const size = fc.oneof(
  fc.nat(9),
  fc.integer({ min: LEAST_PAYLOAD_SIZE - 3, max: LEAST_PAYLOAD_SIZE + 9 }),
  fc.integer({ min: 20_000, max: 70_000 }),
);
const bytes = fc.tuple(size, fc.nat(9), fc.nat(255))
  .map(([size, offset, seed]) => bytesOf(size + offset, seed).subarray(offset));
const text = fc.tuple(
  fc.constantFrom("plain ", "año ÿ\0", "мир, ", "中文😀", "\ud800 alone", `${"a".repeat(999)}’`),
  size,
  fc.boolean(),
).map(([unit, length, isCutFromWide]) =>
  isCutFromWide ? `я${textOf(unit, length)}`.slice(1) : textOf(unit, length)
);

const TAKES = [
  (queue) => [queue.tryTake()],
  (queue) => queue.takeBatchSync(3),
  (queue) => [queue.toArray()[0], queue.takeSync()].slice(0, 1),
];

describe("a large item of a BlockingCollection", () => {
  for (const [name, item] of [["bytes", bytes], ["string", text], ["any", fc.oneof(bytes, text)]]) {
    it(`comes out whole with codec.${name}, wherever it lies and however it is taken`, () => {
      const steps = fc.array(fc.record({ item, take: fc.nat(TAKES.length) }), { minLength: 8 });
      const comesOutWhole = (steps) => {
        const queue = new BlockingCollection({ codec: codec[name] }), waiting = [];
        const check = (taken) => taken.forEach((each) => assert(isSame(each, waiting.shift())));
        for (const { item, take } of steps) {
          queue.addSync(item);
          waiting.push(item);
          if (take < TAKES.length) check(TAKES[take](queue));
        }
        check(queue.toArray());
        assertEquals(waiting.length, 0);
      };
      fc.assert(fc.property(steps, comesOutWhole), { seed: 5, numRuns: 30 });
    });
  }

  it("is a payload if it is a very long string or aligned bytes that the codec takes", () => {
    const long = textOf("é", LEAST_PAYLOAD_SIZE), large = bytesOf(LEAST_PAYLOAD_SIZE + 4);
    const items = [long, large, long.slice(1), large.subarray(1), new Int8Array(large)];
    const sizes = (spec) => items.map((item) => payloadOf(spec, item)?.size ?? 0);
    assertEquals(sizes("any"), [long.length, large.length, 0, 0, 0]);
    assertEquals(sizes("string"), [long.length, 0, 0, 0, 0]);
    assertEquals(sizes("bytes"), [0, large.length, 0, 0, 0]);
  });

  it("has a buffer of its own, of exactly its size", () => {
    const queue = new BlockingCollection();
    queue.addSync(Buffer.from(bytesOf(50_001)));
    const { buffer, byteOffset } = queue.takeSync();
    assertEquals([buffer.constructor, buffer.byteLength, byteOffset], [ArrayBuffer, 50_001, 0]);
  });

  it("is stored as it was at the call, also by an add that has to wait", async () => {
    const queue = new BlockingCollection({ capacity: 1 }), item = bytesOf(50_000);
    const adds = [queue.add(item), queue.add(item)];
    item.fill(0);
    assert(isSame(await queue.take(), bytesOf(50_000)));
    assert(isSame(await queue.take(), bytesOf(50_000)));
    await Promise.all(adds);
  });

  it("comes out of a backlog in order, among items of every length that is or is not padded", async () => {
    const queue = new BlockingCollection({ capacity: 64 });
    const itemAt = (i) => i % 50 === 0 ? bytesOf(2e4 + i) : i % 7 === 0 ? null : "x".repeat(i);
    for (let start = 0; start < 600; start += 60) {
      const items = Array.from({ length: 60 }, (_, i) => itemAt(start + i));
      for (const item of items) queue.addSync(item);
      assertEquals(await Promise.all(items.map(() => queue.take())), items);
    }
  });

  it("is not refused for its padding where a range of it fits", () => {
    const fits = (add) => {
      try {
        add(new BlockingCollection({ maxBytes: 4096, codec: codec.bytes }));
        return true;
      } catch (error) {
        if (error instanceof CapacityError) return false;
        throw error;
      }
    };
    const items = Array.from({ length: 250 }, (_, i) => bytesOf(3100 + 4 * i));
    const asRanges = items.map((item) => fits((queue) => queue.addRangeSync([item])));
    assertEquals([asRanges[0], asRanges.at(-1)], [true, false]);
    assertEquals(items.map((item) => fits((queue) => queue.addSync(item))), asRanges);
  });

  it("is refused by the wrong codec, and past maxBytes", async () => {
    const item = bytesOf(50_000), small = new BlockingCollection({ maxBytes: 40_000 });
    assertThrows(() => new BlockingCollection(codec.string).addSync(item), TypeError, "a string");
    assertThrows(() => small.addSync(item), CapacityError);
    await assertRejects(() => small.add(item), CapacityError);
    assertEquals([small.tryAdd(item), small.size], [false, 0]);
  });

  it("passes between threads that wait for each other", async () => {
    await using threads = await spawnMany(WORKER, 2);
    const queue = new BlockingCollection({ capacity: 3 });
    const itemAt = (i) =>
      i % 3 ? textOf(`${i % 2 ? "é" : "я"}${i} `, 17e3 + i) : bytesOf(3e4 + i, i);
    const items = Array.from({ length: 120 }, (_, i) => itemAt(i));
    const taken = threads[0].call.consume(queue, true);
    await threads[1].call.produce(queue, items.slice(0, 60), true);
    await threads[1].call.produce(queue, items.slice(60), false);
    queue.completeAdding();
    assertEquals((await taken).map((item, i) => isSame(item, items[i])), items.map(() => true));
  });
});
