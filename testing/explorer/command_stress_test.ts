import { assertEquals, assertMatch } from "@std/assert";
import { describe, it } from "@std/testing/bdd";

async function explore(...args) {
  const { code, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", import.meta.resolve("../explore.ts"), ...args],
  }).output();
  const decoder = new TextDecoder();
  return { code, text: decoder.decode(stdout) + decoder.decode(stderr) };
}

describe("deno task explore", () => {
  it("exits with 0 after so many clean schedules", async () => {
    const { code, text } = await explore("mutex", "--schedules", "30", "--cores", "1");
    assertMatch(text, /^ok +mutex +30 schedules/);
    assertEquals(code, 0);
  });

  it("exits with 1 on a finding, and gives the command that replays it", async () => {
    const found = await explore("mutex", "--sabotage", "notify", "--cores", "1");
    assertEquals(found.code, 1);
    const again = await explore(.../deno task explore (.*)/.exec(found.text)[1].split(" "));
    assertMatch(again.text, /sleeps on[^]*stuck: [^]*never returns/);
    assertEquals(again.code, 1);
  });

  // Each takes tens of thousands of schedules to come up.
  for (
    const [scenario, seed, call] of [
      ["reader_writer_lock", "54160", "upgrade"],
      ["blocking_collection/overStore", "74192", "completeAdding"],
    ]
  ) {
    it(`replays a rare throw inside ${call}, and finds nothing wrong`, async () => {
      const { code, text } = await explore(scenario, "--seed", seed);
      assertMatch(text, new RegExp(`${call}.* = "throws InjectedError"`));
      assertEquals(code, 0);
    });
  }

  it("refuses an unknown name or a bad number", async () => {
    const refusals = await Promise.all([explore("nothing"), explore("--schedules", "0")]);
    assertMatch(refusals[0].text, /Cannot find a scenario like "nothing"/);
    assertMatch(refusals[1].text, /Cannot use "0" as --schedules/);
    assertEquals(refusals.map(({ code }) => code), [2, 2]);
  });
});
