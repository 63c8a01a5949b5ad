import { assert } from "@std/assert";
import { it } from "@std/testing/bdd";

it("refuses to compile a task whose second parameter is not its information", async () => {
  const args = ["check", "--quiet", import.meta.resolve("./testdata/task_types.ts")];
  const { success, stderr } = await new Deno.Command(Deno.execPath(), { args }).output();
  assert(success, new TextDecoder().decode(stderr));
});
