// Checks the manual: its tables of members, its links, and the examples that `deno test --doc`
// cannot run, because they have several files.
//
// Such a block is marked `ts ignore`, and its first line names it: `// worker.ts`. Each `main.ts`
// runs beside the latest block of each other name above it. It must type-check, succeed, exit by
// itself, and print what a comment after a `console.log` says.

import * as collections from "@interlock/collections";
import * as sync from "@interlock/sync";
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { CHECKOUT, filesIn, type Folder, temporaryFolder } from "./folder.ts";

const FILES = filesIn(CHECKOUT).filter((name) => !name.includes("node_modules"));
const PAGES = FILES.filter((name) => name.endsWith(".md"));

function read(page: string): string {
  return Deno.readTextFileSync(join(CHECKOUT, page));
}

/** The names in a class and its bases, but for `from`, which each page explains once for all. */
function membersOf(Class): string[] {
  if (Class === Function.prototype) return [];
  const own = [Class, Class.prototype].flatMap(Object.getOwnPropertyNames)
    .filter((name) => !["constructor", "length", "name", "prototype", "from"].includes(name));
  return [...own, ...membersOf(Object.getPrototypeOf(Class))];
}

/** The names that stand as code in a section's tables. `x[Sync]` is `x` and `xSync`. */
function namesInTables(section: string): string[] {
  const code = section.match(/^\|.*/gm)?.join().match(/`.*?`/g)?.join() ?? "";
  return code.replaceAll(/(\w+)\[Sync\]/g, "$1 $1Sync").match(/\w+/g) ?? [];
}

function anchorsOf(page: string): string[] {
  return [...read(page).matchAll(/^#+ (.*)/gm)]
    .map(([, title]) => title.toLowerCase().replaceAll(/[^\w -]/g, "").replaceAll(" ", "-"));
}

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

describe("the manual", () => {
  it("has tables of all members of each shared type, in one section that names it", () => {
    const sections = PAGES.filter((page) => dirname(page) === "docs")
      .flatMap((page) => read(page).split(/^## /m));
    const shared = Object.entries({ ...sync, ...collections }).filter(([, each]) => each.from);
    assert(shared.some(([name]) => name === "Mutex"));
    for (const [name, Class] of shared) {
      const [fewestMissing] = sections.filter((section) => RegExp(`\\b${name}\\b`).test(section))
        .map(namesInTables)
        .map((listed) => membersOf(Class).filter((member) => !listed.includes(member)))
        .sort((a, b) => a.length - b.length);
      assertEquals(fewestMissing, [], name);
    }
  });

  it("links only to files and headings that exist", () => {
    const broken = PAGES.flatMap((page) =>
      [...read(page).matchAll(/\]\(([\w./-]*\.\w+)?(?:#([\w-]+))?\)/g)]
        .filter(([, path, anchor]) => {
          const target = path ? join(dirname(page), path) : page;
          return !existsSync(join(CHECKOUT, target)) ||
            anchor && !anchorsOf(target).includes(anchor);
        })
        .map(([link]) => `${page}: ${link}`)
    );
    assertEquals(broken, []);
  });

  it("has each page linked from the README", () => {
    const unlinked = PAGES.filter((page) =>
      dirname(page) === "docs" && !read("README.md").includes(`](${page})`)
    );
    assertEquals(unlinked, []);
  });

  it("names only files that exist on its architecture page", () => {
    const missing = read("docs/architecture.md").match(/(?<=`)[\w/]+\.ts(?=`)/g)
      .filter((name) => !FILES.some((file) => `/${file}`.endsWith(`/${name}`)));
    assertEquals(missing, []);
  });
});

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
