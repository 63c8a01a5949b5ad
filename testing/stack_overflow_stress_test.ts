import { spawn } from "@interlock/sync";
import { subjects } from "./testdata/overflow_cases.ts";
import { sweep, WORKER } from "./testdata/overflow_sweep.ts";

Deno.test("a stack overflow at each word of a call leaves its object whole", async (test) => {
  await using thread = await spawn(WORKER);
  for (const name of Object.keys(subjects)) await test.step(name, () => sweep(name, thread, 1));
});
