import { assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";

const ROOT = new URL("../", import.meta.url);
const MODULES = ["sync", "collections", "observable", "pipeline"];
const MOST_FILES_IN_A_FOLDER = 15;

/** The published files under `folder`, as paths from the root. */
function* publishedFiles(folder) {
  for (const { name, isDirectory } of Deno.readDirSync(new URL(folder, ROOT))) {
    if (isDirectory && name !== "testdata") yield* publishedFiles(`${folder}/${name}`);
    else if (name.endsWith(".ts") && !name.endsWith("_test.ts")) yield `${folder}/${name}`;
  }
}

/** What a file imports or re-exports, types included. Examples in comments are indented. */
function importsOf(file) {
  const url = new URL(file, ROOT);
  const statements = Deno.readTextFileSync(url).matchAll(/^(?:import|export)\b[^;"]*"([^"]+)";/gm);
  return Array.from(statements, ([, name]) => name)
    .filter((name) => name.startsWith(".") || name.startsWith("@interlock/"))
    .map((name) => name.startsWith(".") ? new URL(name, url).href : import.meta.resolve(name))
    .map((href) => href.slice(ROOT.href.length));
}

/** One circle for each import that leads back to a file that is being visited. */
function circlesIn(graph) {
  const circles = [], finished = new Set();
  function visit(path) {
    for (const next of graph.get(path.at(-1)) ?? []) {
      if (path.includes(next)) circles.push([...path.slice(path.indexOf(next)), next].join(" > "));
      else if (!finished.has(next)) visit([...path, next]);
    }
    finished.add(path.at(-1));
  }
  for (const file of graph.keys()) if (!finished.has(file)) visit([file]);
  return circles;
}

describe("the published files", () => {
  const files = MODULES.flatMap((module) => [...publishedFiles(module)]);

  it("import each other in no circle", () => {
    const graph = new Map(files.map((file) => [file, importsOf(file)]));
    assertEquals(circlesIn(graph), []);

    graph.get("sync/errors.ts").push("pipeline/mod.ts");
    assertEquals(circlesIn(graph).length > 0, true, "a planted circle must be found");
  });

  it("lie in internal folders that are short enough to take in", () => {
    const folders = Map.groupBy(files, (file) => file.slice(0, file.lastIndexOf("/")));
    const isPublic = (folder) => MODULES.includes(folder) || folder === "collections/maps";
    const crowded = [...folders]
      .filter(([folder, { length }]) => !isPublic(folder) && length > MOST_FILES_IN_A_FOLDER);
    assertEquals(crowded, []);
  });
});
