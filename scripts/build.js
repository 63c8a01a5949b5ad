// Compiles the four modules into dist/, for npm. It needs only Node and TypeScript.
//
// Each source file becomes one file, and nothing is bundled: a class must exist once however it is
// imported, and a worker loads it on demand by the URL of its own module.

import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import ts from "typescript";

const MODULES = ["sync", "collections", "observable", "pipeline"];
const LIBS = {
  "esnext.disposable": /Disposable|\.dispose/,
  "esnext.collection": /ReadonlySetLike/,
};
const ROOT = fileURLToPath(new URL("..", import.meta.url));
const DIST = join(ROOT, "dist");

/** The source of each entry point, by its name on JSR. */
const entries = new Map(MODULES.flatMap((module) => {
  const { name, exports } = JSON.parse(readFileSync(join(ROOT, module, "deno.json"), "utf8"));
  return Object.entries(exports).map(([key, file]) => [name + key.slice(1), join(module, file)]);
}));

function linkTo(source, from) {
  const path = relative(dirname(from), join(DIST, source)).replaceAll("\\", "/");
  return path.startsWith("../") ? path : `./${path}`;
}

/** Points the imports in `text`, which is to be written to `file`, at the compiled files. */
function relink(file, text) {
  for (const { fileName, pos } of ts.preProcessFile(text).importedFiles.reverse()) {
    const path = entries.has(fileName) ? linkTo(entries.get(fileName), file) : fileName;
    text = text.slice(0, pos) + text.slice(pos).replace(fileName, path.replace(/\.ts$/, ".js"));
  }
  // The rest are in comments and error messages.
  return text.replaceAll("@interlock/", "interlock/");
}

/** Lets a declaration file check under a `lib` as old as ES2022. */
function withLibs(text) {
  const libs = Object.entries(LIBS).filter(([, pattern]) => pattern.test(text));
  return libs.map(([lib]) => `/// <reference lib="${lib}" />\n`).join("") + text;
}

const program = ts.createProgram([...entries.values()].map((file) => join(ROOT, file)), {
  rootDir: ROOT,
  outDir: DIST,
  target: ts.ScriptTarget.ES2022,
  module: ts.ModuleKind.NodeNext,
  lib: ["lib.esnext.d.ts", "lib.dom.d.ts"],
  types: [],
  paths: Object.fromEntries([...entries].map(([name, file]) => [name, [join(ROOT, file)]])),
  strict: true,
  declaration: true,
  // Checking is `deno check`'s job.
  noCheck: true,
});

rmSync(DIST, { recursive: true, force: true });
const { diagnostics } = program.emit(undefined, (file, text) => {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, relink(file, file.endsWith(".d.ts") ? withLibs(text) : text));
});

const faults = [...program.getSyntacticDiagnostics(), ...diagnostics];
process.stderr.write(ts.formatDiagnostics(faults, ts.createCompilerHost({})));
process.exitCode = faults.length === 0 ? 0 : 1;
