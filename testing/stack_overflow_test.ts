import { SemaphoreSlim, spawn } from "@interlock/sync";
import { assert, assertEquals } from "@std/assert";
import { nextTurn } from "../sync/internal/wait/event_loop.ts";
import { subjects } from "./testdata/overflow_cases.ts";
import { sweep, WORKER } from "./testdata/overflow_sweep.ts";
import { overflows, stackWords } from "./testdata/stack_room.ts";

/** In words of stack: about two frames. */
const STEP = 37;

Deno.test("a stack overflow", async (test) => {
  await using thread = await spawn(WORKER);

  await test.step("in a recursion leaves no lock held and no value claimed", async () => {
    const { depth, ...after } = await thread.call.recurse();
    assert(depth > 10);
    assertEquals(after, { error: "RangeError", readers: 0, locked: 0, computed: depth + 1 });
  });

  await test.step("in a yield to the event loop fails no later promise form", async () => {
    await nextTurn();
    const words = stackWords(), permits = new SemaphoreSlim(0);
    let failures = 0;
    for (let room = 0; room < 400; room += 4) {
      if (overflows(words - room, nextTurn)) failures++;
      permits.release();
      await permits.wait();
      await nextTurn();
    }
    assert(failures > 0 && failures < 100, `${failures} calls overflowed`);
  });

  for (const name of Object.keys(subjects)) {
    await test.step(`leaves whole: ${name}`, () => sweep(name, thread, STEP));
  }
});
