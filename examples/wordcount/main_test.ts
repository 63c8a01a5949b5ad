import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { Buffer } from "node:buffer";
import { mkdirSync, mkdtempDisposableSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

function start(args) {
  return new Deno.Command(Deno.execPath(), {
    args: ["run", "--quiet", "--allow-read", import.meta.resolve("./main.ts"), ...args],
    stdin: "piped",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
}

async function finish(child) {
  const { code, stdout, stderr } = await child.output();
  return { code, out: Buffer.from(stdout).toString(), err: Buffer.from(stderr).toString() };
}

async function run(args, input = "") {
  const child = start(args);
  await ReadableStream.from(input ? [Buffer.from(input)] : []).pipeTo(child.stdin);
  return finish(child);
}

describe("wordcount", () => {
  it("counts a folder in every encoding, and skips binary files and links", async () => {
    using folder = mkdtempDisposableSync(join(tmpdir(), "wordcount"));
    const text = "Café au\r\nlait\rcafé\n";
    const files = {
      "plain.txt": Buffer.from(text),
      "marked.txt": Buffer.from(`\ufeff${text}`),
      "deep/wide.txt": Buffer.from(`\ufeff${text}`, "utf16le"),
      "old.txt": Buffer.from(text, "latin1"),
      "empty.txt": Buffer.alloc(0),
    };
    mkdirSync(join(folder.path, "deep"));
    for (const [name, bytes] of Object.entries(files)) {
      writeFileSync(join(folder.path, name), bytes);
    }
    writeFileSync(join(folder.path, "image.bin"), "lait\0lait");
    symlinkSync(folder.path, join(folder.path, "loop"));

    const { code, out, err } = await run(["--json", "--top", "2", folder.path]);
    const bytes = Buffer.concat(Object.values(files)).length;
    const top = [["café", 8], ["au", 4]];
    assertEquals([code, JSON.parse(out)], [0, { files: 5, bytes, words: 16, distinct: 3, top }]);
    assertMatch(err, /^wordcount: .*old\.txt .*Windows-1252\n$/);
  });

  it("reads standard input, and prints the top words and its throughput", async () => {
    const { code, out, err } = await run(["--workers=1", "-"], "b a B");
    assertMatch(
      out,
      /^2 {2}b\n1 {2}a\n\n3 words, 2 distinct, in 1 file\n.* on 1 worker: .* [kM]B\/s\n$/,
    );
    assertEquals([code, err], [0, ""]);
  });

  it("counts the repository when it is given no path", async () => {
    const { top } = JSON.parse((await run(["--json", "--top", "1000"])).out);
    assert(top.some(([word]) => word === "interlock"));
  });

  it("prints its help", async () => {
    const { code, out } = await run(["--help"]);
    assertEquals(code, 0);
    assertStringIncludes(out, "--workers N");
  });

  it("answers a mistake with one line that names it", async () => {
    for (
      const args of [["nowhere.txt"], ["--fast"], ["--workers", "0"], ["--top", "x"], ["--top"]]
    ) {
      const { code, out, err } = await run(args);
      assertEquals([code, out], [1, ""]);
      assertMatch(err, /^wordcount: Cannot .*\n$/);
      assertStringIncludes(err, args[0]);
    }
  });

  it("stops on Ctrl-C while its input is silent", async () => {
    const child = start(["-"]);
    const input = child.stdin.getWriter();
    await input.write(Buffer.from("word ".repeat(400_000))); // more than a pipe holds: it has begun
    child.kill("SIGINT");
    input.releaseLock();
    await child.status;
    await child.stdin.close().catch(() => {});
    assertEquals(await finish(child), { code: 130, out: "", err: "wordcount: Interrupted\n" });
  });
});
