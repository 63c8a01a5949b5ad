import { spawn } from "@interlock/sync";
import { assert, assertEquals } from "@std/assert";
import { subjects } from "./testdata/overflow_cases.ts";
import { sweep, WORKER } from "./testdata/overflow_sweep.ts";

/** In words of stack: about two frames. */
const STEP = 37;

Deno.test("a stack overflow", async (test) => {
  await using thread = await spawn(WORKER);

  await test.step("in a recursion leaves no lock held and no value claimed", async () => {
    const { depth, ...after } = await thread.call.recurse();
    assert(depth > 10);
    assertEquals(after, { error: "RangeError", readers: 0, locked: 0, computed: depth + 1 });
  });

  for (const name of Object.keys(subjects)) {
    await test.step(`leaves whole: ${name}`, () => sweep(name, thread, STEP));
  }
});
