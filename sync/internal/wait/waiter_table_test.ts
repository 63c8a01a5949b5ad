import { assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { InvalidOperationError } from "../../errors.ts";
import { asThread } from "../../testdata/support.ts";
import { WAITER_TABLE_WORDS, WaiterTable } from "./waiter_table.ts";

describe("WaiterTable", () => {
  it("takes any number of waiters from 256 threads, and refuses one more thread", () => {
    const table = new WaiterTable("Thing", new Int32Array(WAITER_TABLE_WORDS));
    for (let n = 0; n < 512; n++) asThread(n % 256, () => table.enter());
    assertThrows(() => table.enter(), InvalidOperationError, "Cannot use the Thing: 256 threads");
    assertEquals(table.size, 512);
    for (let n = 0; n < 510; n++) asThread(n >> 1, () => table.leave());
    table.enter();
    asThread(255, () => (table.leave(), table.leave()));
    assertEquals([table.size, table.isEmpty], [1, false]);
    table.leave();
    assertEquals([table.size, table.isEmpty], [0, true]);
  });
});
