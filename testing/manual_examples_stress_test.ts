// Checks the manual's examples that `deno test --doc` cannot run, because they have several files.
//
// Such a block is marked `ts ignore`, and its first line names it: `// worker.ts`. Each `main.ts`
// runs beside the latest block of each other name above it. It must type-check, succeed, exit by
// itself, and print what a comment after a `console.log` says.

import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { join } from "node:path";
import { CHECKOUT, filesIn, type Folder, temporaryFolder } from "./folder.ts";
import { PAGES, read } from "./manual.ts";

function programsIn(page: string): Map<string, string>[] {
  const text = read(page);
  const [files, programs] = [new Map<string, string>(), []];
  let name;
  for (const [, block] of text.matchAll(/^```ts ignore\n(.*?)^```/gms)) {
    name = /^\/\/ (\w+\.ts)\b/.exec(block)?.[1];
    assert(name, `Cannot run this block of ${page}: its first line names no file\n${block}`);
    files.set(name, block);
    if (name === "main.ts") programs.push(new Map(files));
  }
  assertEquals(name, "main.ts", `Cannot run ${name} of ${page}: no main.ts follows it`);
  return programs;
}

function writePrograms(folder: Folder, programs: Map<string, string>[]): void {
  for (const [i, files] of programs.entries()) {
    for (const [name, text] of files) folder.write(`${i}/${name}`, text);
  }
}

function deno(folder: Folder, command: string, ...args: string[]): Promise<string> {
  return folder.run(Deno.execPath(), command, "--config", join(CHECKOUT, "deno.json"), ...args);
}

describe("the examples of several files", () => {
  const pages = PAGES.filter((page) => read(page).includes("\n```ts ignore\n"));

  it("are found", () => assert(pages.includes(join("docs", "threads.md"))));

  // One run for all pages, since most of its time goes on the modules that they import.
  it("type-check", async () => {
    await using folder = temporaryFolder();
    for (const page of pages) writePrograms(folder.child(page), programsIn(page));
    await deno(folder, "check", ...filesIn(folder.path));
  });

  for (const page of pages) {
    it(`run in ${page}`, async () => {
      await using folder = temporaryFolder();
      const programs = programsIn(page);
      writePrograms(folder, programs);
      for (const [i, files] of programs.entries()) {
        const output = await deno(folder, "run", "-A", `${i}/main.ts`);
        for (const [, printed] of files.get("main.ts").matchAll(/console\.log\(.*\); \/\/ (.*)/g)) {
          assertStringIncludes(output, printed);
        }
      }
    });
  }
});
