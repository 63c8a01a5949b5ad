import { assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { InvalidOperationError } from "../../errors.ts";
import { asThread } from "../../testdata/support.ts";
import { WAITER_TABLE_WORDS, WaiterTable } from "./waiter_table.ts";

describe("WaiterTable", () => {
  it("takes any number of waiters from 256 threads, and refuses one more thread", () => {
    const room = new WaiterTable("Thing", new Int32Array(WAITER_TABLE_WORDS));
    for (let n = 0; n < 512; n++) asThread(n % 256, () => room.enter());
    assertThrows(() => room.enter(), InvalidOperationError, "Cannot use the Thing: 256 threads");
    assertEquals(room.size, 512);
    for (let n = 0; n < 510; n++) asThread(n >> 1, () => room.leave());
    room.enter();
    asThread(255, () => (room.leave(), room.leave()));
    assertEquals([room.size, room.isEmpty], [1, false]);
    room.leave();
    assertEquals([room.size, room.isEmpty], [0, true]);
  });
});
