import { assert, assertEquals, assertMatch } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { fileURLToPath } from "node:url";

const PROGRAM = fileURLToPath(new URL("./testdata/limits_program.ts", import.meta.url));

/** Runs the program with 1.5 GB of writable memory and a minute of processor time. */
async function runInto(limit) {
  const script = 'ulimit -d 1500000; ulimit -t 60; exec "$@"';
  const args = ["-c", script, "sh", Deno.execPath(), "run", "--no-check", PROGRAM, limit];
  const { success, stdout, stderr } = await new Deno.Command("sh", { args }).output();
  assert(success, new TextDecoder().decode(stderr));
  return JSON.parse(new TextDecoder().decode(stdout));
}

describe("limits, under a cap on memory and time", () => {
  it("refuses one growable buffer too many, and all else goes on", async () => {
    const [error, ...rest] = await runInto("buffers");
    assertMatch(error, /^RangeError: .*24000 growable buffers.*maxBytes/);
    assertEquals(rest, [24_000, true]);
  });

  it("does not count the buffers that were collected", async () => {
    assertEquals(await runInto("churn"), [30_000]);
  });

  it("holds one buffer of ballast at a time, so that the heap has room to grow", async () => {
    assertEquals(await runInto("ballast"), [1]);
  });

  it("keeps a collection whole when the process runs out of memory", async () => {
    const [error, isWhole] = await runInto("memory");
    assertMatch(error, /^CapacityError/);
    assert(isWhole);
  });

  it("refuses values that are too deep or too large", async () => {
    const [deep, ...rest] = await runInto("values");
    assertMatch(deep, /^RangeError: .*1000 levels/);
    assertEquals(rest.pop(), 0);
    for (const error of rest) assertMatch(error, /^CapacityError/);
  });
});
