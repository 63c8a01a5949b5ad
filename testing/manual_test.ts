// Checks the manual's tables of members, and its links.

import * as collections from "@interlock/collections";
import * as sync from "@interlock/sync";
import { assert, assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { CHECKOUT } from "./folder.ts";
import { FILES, PAGES, read } from "./manual.ts";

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
