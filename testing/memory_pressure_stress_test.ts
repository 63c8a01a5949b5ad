import { assert } from "@std/assert";
import { describe, it } from "@std/testing/bdd";

const PROGRAM = new URL("./testdata/receiver_program.ts", import.meta.url).href;

async function mostAlive(kind) {
  const args = ["run", "-A", "--no-check", PROGRAM, kind];
  const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), { args }).output();
  assert(success, new TextDecoder().decode(stderr));
  return Number(new TextDecoder().decode(stdout));
}

describe("a thread that only receives collections", () => {
  it("lets go of growable ones long before mappings run out, however large its heap", async () => {
    const most = await mostAlive("growable");
    assert(most < 16_000, `${most} of 22,000`);
  });

  it("lets go of fixed ones before they take gigabytes", async () => {
    const most = await mostAlive("fixed");
    assert(most < 1500, `${most} of 4,000`);
  });
});
