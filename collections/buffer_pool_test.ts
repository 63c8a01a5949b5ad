import { InvalidOperationError } from "@interlock/sync";
import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { spawnMany } from "../testing/support.ts";
import { BlockingCollection, BufferPool, codec } from "./mod.ts";

const WORKER = new URL("./testdata/sequence_worker.ts", import.meta.url);

describe("BufferPool", () => {
  it("agrees with a count of free blocks, and keeps each block's bytes to its holder", async () => {
    const step = fc.tuple(fc.constantFrom("rent", "release", "detach", "claim"), fc.nat(9));
    const property = fc.property(fc.array(step, { maxLength: 200, size: "max" }), (steps) => {
      const pool = new BufferPool({ blockSize: 65, count: 4 }), held = [], detached = [];
      steps.forEach(([name, n], mark) => {
        const from = name === "claim" ? detached : held;
        if (name === "rent") {
          const lease = pool.tryRent();
          assertEquals(lease !== undefined, held.length + detached.length < 4);
          if (lease) held.push([lease, lease.bytes.fill(mark)[0]]);
        } else if (from.length > 0) {
          const [[one, byte]] = from.splice(n % from.length, 1);
          if (name === "claim") held.push([pool.claim(one), byte]);
          else if (name === "detach") detached.push([one.detach(), byte]);
          else one.release();
        }
        for (const [{ bytes }, byte] of held) assert(bytes.every((each) => each === byte));
      });
    });
    await fc.assert(property, { seed: 7, numRuns: 50 });
  });

  it("passes blocks from 3 threads to this one, through a queue of int32 tickets", async () => {
    await using threads = await spawnMany(WORKER, 3);
    const pool = new BufferPool({ blockSize: 500, count: 2 });
    const tickets = new BlockingCollection({ codec: codec.int32 }), counts = [0, 0, 0];
    Promise.all(threads.map(({ call }, id) => call.fill(pool, tickets, id, 1000)))
      .then(() => tickets.completeAdding(), (error) => tickets.completeAdding(error));
    for await (const ticket of tickets) {
      using lease = pool.claim(ticket);
      assert(lease.bytes.every((byte, _, bytes) => byte === bytes[0]));
      counts[lease.bytes[0]]++;
    }
    assertEquals(counts, [1000, 1000, 1000]);
  });

  it("lets one of 3 threads claim each ticket", async () => {
    await using threads = await spawnMany(WORKER, 3);
    const pool = new BufferPool({ blockSize: 1, count: 2000 });
    const tickets = Array.from({ length: 2000 }, () => pool.rentSync().detach());
    const won = await Promise.all(threads.map(({ call }) => call.claimAll(pool, tickets)));
    assertEquals(won.reduce((a, b) => a + b), 2000);
  });

  it("ends a lease once, and refuses a ticket that is spent", () => {
    const pool = new BufferPool({ blockSize: 8, count: 1 });
    const first = pool.rentSync(), ticket = first.detach();
    first.release();
    assertEquals(Deno.inspect(pool), "BufferPool { blockSize: 8, count: 1, available: 0 }");
    assertThrows(() => first.bytes, InvalidOperationError, "detached");
    const second = BufferPool.from(structuredClone(pool)).claim(ticket);
    second.release();
    second.release();
    assertThrows(() => second.detach(), InvalidOperationError, "released");
    pool.rentSync().detach();
    assertThrows(() => pool.claim(ticket), InvalidOperationError, "already claimed");
    assertThrows(() => pool.claim("1"), TypeError, "ticket");
    assertEquals(pool.tryRent(), undefined);
  });

  it("keeps tickets within an int32 as their serial numbers wrap", () => {
    const pool = new BufferPool({ blockSize: 1, count: 2 ** 20 }), seen = new Set();
    for (let i = 0, lease = pool.rentSync(); i < 5000; i++) {
      const ticket = lease.detach();
      assert(ticket > 0 && ticket < 2 ** 31);
      seen.add(ticket);
      lease = pool.claim(ticket);
    }
    assertEquals(seen.size, 2046);
  });

  it("aligns its blocks, and refuses bad sizes", () => {
    const pool = new BufferPool({ blockSize: 13, count: 3 });
    for (let lease; (lease = pool.tryRent());) {
      assertEquals([lease.bytes.length, lease.bytes.byteOffset % 64], [13, 0]);
    }
    assertThrows(() => new BufferPool(), TypeError, "options");
    assertThrows(() => new BufferPool({ blockSize: 0, count: 1 }), RangeError, "blockSize");
    assertThrows(() => new BufferPool({ blockSize: 1 }), TypeError, "count");
    assertThrows(() => new BufferPool({ blockSize: 2 ** 30, count: 3 }), RangeError, "2 GiB");
  });
});
