import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { atomicCalls } from "../testing/support.ts";
import { SpinWait } from "./mod.ts";

describe("SpinWait", () => {
  it("spins first and yields later, as it says it will", async () => {
    const spinner = new SpinWait();
    assertEquals(spinner.nextSpinWillYield, false);
    for (let i = 0; i < 10; i++) {
      assertEquals(spinner.count, i);
      const willYield = spinner.nextSpinWillYield;
      const calls = await atomicCalls(() => spinner.spinOnce());
      assertEquals(calls.some(([name]) => name === "wait"), willYield);
    }
    assert(spinner.nextSpinWillYield);
    spinner.reset();
    assertEquals(Deno.inspect(spinner), "SpinWait { count: 0, nextSpinWillYield: false }");
  });

  it("stops asking once the condition holds", async () => {
    let calls = 0;
    SpinWait.spinUntilSync(() => ++calls === 12);
    await SpinWait.spinUntil(() => ++calls === 16);
    assertEquals(calls, 16);
  });

  it("passes on the condition's error, and refuses a promise or no function", async () => {
    assertThrows(() => SpinWait.spinUntilSync(() => BigInt(0.5)), RangeError);
    await assertRejects(
      () => SpinWait.spinUntil(() => Promise.resolve(false)),
      TypeError,
      "promise",
    );
    await assertRejects(() => SpinWait.spinUntil(true), TypeError, "condition");
  });
});
