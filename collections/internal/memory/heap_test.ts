import { AbandonedError } from "@interlock/sync";
import {
  declareDead,
  HELD,
  register,
  registerThread,
  Shared,
  terminating,
} from "@interlock/sync/internal";
import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { Heap } from "./heap.ts";
import { Memory, memoryLayout, wordLimit } from "./memory.ts";

const START = 1;

class Arena extends Shared {
  static {
    register(this, "Arena", import.meta.url);
  }
  memory = new Memory(this);
  heap = new Heap(this, this.memory, START);
  constructor(maxBytes) {
    super(() => memoryLayout(wordLimit(maxBytes), 200));
  }
}

function largest(heap) {
  let length = 1;
  while (heap.couldHold(length + 1)) length++;
  return length;
}

describe("Heap", () => {
  it("never overlaps blocks, and is whole again once all are freed, also after repairs", async () => {
    const dead = registerThread().id;
    declareDead(dead, "gone");
    const step = fc.tuple(fc.constantFrom("get", "get", "free", "die"), fc.nat(300));
    await fc.assert(
      fc.property(fc.array(step, { maxLength: 300, size: "max" }), (steps) => {
        const { heap, memory } = new Arena(16_384);
        const live = [];
        const free = ({ at, length, mark }) => {
          assert(memory.words.subarray(at, at + length).every((word) => word === mark));
          heap.free(at);
        };
        steps.forEach(([action, n], i) => {
          if (action === "die") memory.words[START] = dead << 2 | HELD;
          else if (action === "free") live.splice(n % live.length, 1).forEach(free);
          else {
            const block = { at: heap.allocate(n), length: n, mark: -i };
            if (block.at === 0) return;
            memory.words.fill(block.mark, block.at, block.at + n);
            live.push(block);
          }
        });
        live.forEach(free);
        assert(heap.allocate(largest(heap)) > 0);
      }),
      { seed: 7, numRuns: 200 },
    );
  });

  it("reuses space while sizes drift", () => {
    const arena = new Arena(2 ** 26);
    const live = [];
    let words = 0;
    for (let i = 0; i < 100_000; i++) {
      const length = 1 + (i >> 7);
      live.push([arena.heap.allocate(length), length]);
      for (words += length; words > 50_000; words -= live.shift()[1]) arena.heap.free(live[0][0]);
    }
    assertEquals(arena.handle.buffer.byteLength < 2 * 50_000 * 4, true);
  });

  it("loses a block, and does not throw, while a thread that this one killed holds it", () => {
    const { heap, memory } = new Arena(4096), killed = registerThread().id;
    const [lost, freed] = [heap.allocate(8), heap.allocate(8)];
    memory.words[START] = killed << 2 | HELD;
    terminating.add(killed);
    heap.free(lost);
    assertThrows(() => heap.allocate(8), AbandonedError, "exited");
    declareDead(killed, "killed");
    heap.free(freed);
    assertEquals(heap.allocate(8), freed);
  });
});
