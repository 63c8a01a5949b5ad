import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { spawnSync } from "node:child_process";
import { mkdtempDisposableSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const path = (name) => fileURLToPath(import.meta.resolve(name));

function run(args, input = "") {
  const command = ["run", "--quiet", "--allow-read", path("./main.ts"), ...args];
  const { status, stdout, stderr } = spawnSync(Deno.execPath(), command, {
    input,
    encoding: "utf8",
  });
  return { status, stdout, stderr };
}

/** Enough for many chunks. */
const lines = Array.from({ length: 60_000 }, (_, i) => `{"k":${i % 2},"n":0.1,"text":"padding"}\n`);

describe("group-by", () => {
  it("prints a table of a file's groups", () => {
    assertEquals(run([path("./orders.jsonl"), "--by", "customer.plan", "--sum", "total"]), {
      status: 0,
      stdout:
        "count      sum  customer.plan\n    3  1261.65  free\n    3    100.2  pro\n    1      0.1  team\n",
      stderr: "",
    });
  });

  it("merges its workers' totals, and reports a missing field", () => {
    const { status, stdout, stderr } = run(
      ["-", "--by=k", "--sum=n", "--json", "--workers=3"],
      `${lines.join("")}{}`,
    );
    const groups = [0, 1].map((key) => ({ key, count: 30_000, sum: 3000 }));
    assertEquals([status, JSON.parse(stdout)], [0, {
      records: 60_001,
      missing: { by: 1, sum: 0 },
      groups,
    }]);
    assertStringIncludes(stderr, '"k" is missing in 1 of 60001 records');
  });

  it("names the first bad line, in one printable message, and prints no result", () => {
    using folder = mkdtempDisposableSync(join(tmpdir(), "group_by"));
    const file = join(folder.path, "bad.jsonl");
    writeFileSync(file, lines.with(41_234, "\x1b[2J\n").with(45_000, "{\n").join(""));
    assertEquals(run([file, "--by=k", "--workers=3"]), {
      status: 1,
      stdout: "",
      stderr: "group-by: Cannot read line 41235: it is not a JSON object: \\u001b[2J\n",
    });
  });

  it("answers a mistake with one line that names it", () => {
    const mistakes = {
      "no such file": ["nowhere", "--by=k"],
      "--by": ["-"],
      "--fast": ["-", "--fast"],
    };
    for (const [cause, args] of Object.entries(mistakes)) {
      const { status, stdout, stderr } = run(args);
      assertEquals([status, stdout], [1, ""]);
      assertMatch(stderr, new RegExp(`^group-by: .*${cause}.*\n$`));
    }
  });
});
