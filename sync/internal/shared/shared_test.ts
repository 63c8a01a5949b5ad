import { assertEquals, assertMatch } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { Mutex, SpinWait } from "../../mod.ts";

describe("a shared object", () => {
  it("has a tag, which keeps Vue's proxies away from its private fields", () => {
    class Door extends Mutex {}
    const objects = [new Door(), new Mutex().tryLock(), new SpinWait()];
    assertEquals(objects.map(String), ["[object Mutex]", "[object Guard]", "[object SpinWait]"]);
  });

  it("does without Symbol.dispose, attaches in a sandbox, and explains a lack of memory", async () => {
    const program = new URL("../../testdata/odd_engine_program.ts", import.meta.url).href;
    const command = new Deno.Command(Deno.execPath(), { args: ["run", "--no-check", program] });
    const seen = JSON.parse(new TextDecoder().decode((await command.output()).stdout));
    assertEquals([seen.hasDispose, seen.isLocked], [true, false]);
    assertMatch(seen.refusal, /is cross-origin isolated, but/);
  });
});
