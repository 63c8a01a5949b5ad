import { assert, assertEquals, assertMatch } from "@std/assert";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { ENGINES, runInEngines } from "../browser/engines.ts";
import { filesIn, type Folder, temporaryFolder } from "../folder.ts";
import { createProject, installTools, pack } from "./npm.ts";
import { addFixtures } from "./sandbox.ts";

/** The most that a bundle of one export may take, in bytes, minified and gzipped. */
const SIZE_LIMITS = [
  ["Mutex", "sync", 7 * 1024],
  ["ConcurrentQueue", "collections", 16 * 1024],
  ["ObservableList", "observable", 10_000],
  ["getOrAdd", "collections/maps", 1_000],
] as const;

/**
 * Builds `folder`, of `project`, into its dist/. Returns what it printed, which is only warnings.
 */
type Bundler = (project: Folder, folder: string) => Promise<string>;

/** esbuild and Deno do not look for workers, so each is an entry of its own. */
function entriesIn(project: Folder, folder: string): string[] {
  const paths = ["main.js", "worker.js", "tasks.js"].map((name) => join(folder, name));
  return paths.filter((path) => existsSync(join(project.path, path)));
}

const NPM_BUNDLERS: Record<string, Bundler> = {
  esbuild: (project, folder) =>
    project.run(
      "../node_modules/.bin/esbuild",
      ...["--bundle", "--minify", "--format=esm", "--log-level=warning", `--outdir=${folder}/dist`],
      ...entriesIn(project, folder),
    ),
  webpack: (project, folder) => project.run("node", "bundled/webpack.js", folder),
  Vite(project, folder) {
    // The test server has no folders, and Vite's own polyfill would count towards each size.
    const config = { logLevel: "warn", build: { assetsDir: ".", modulePreload: false } };
    project.write(`${folder}/vite.config.js`, `export default ${JSON.stringify(config)};`);
    return project.run("../node_modules/.bin/vite", "build", folder);
  },
};

const denoBundle: Bundler = (project, folder) =>
  project.run(
    Deno.execPath(),
    ...["bundle", "--quiet", "--minify", "--platform=browser", `--outdir=${folder}/dist`],
    ...entriesIn(project, folder),
  );

/** Builds `folder`, which must raise no warning, and returns the paths of the site's files. */
async function build(bundle: Bundler, project: Folder, folder: string): Promise<string[]> {
  const page = Deno.readTextFileSync(join(project.path, "bundled/index.html"));
  project.write(`${folder}/index.html`, page);
  const dist = project.child(`${folder}/dist`);
  Deno.removeSync(dist.path, { recursive: true }); // Another bundler may have filled it.
  dist.write("index.html", page); // Vite writes its own.
  assertEquals(await bundle(project, folder), "");
  return filesIn(dist.path).map((name) => join(dist.path, name));
}

async function trySizes(
  test: Deno.TestContext,
  { bundle, project, scope }: { bundle: Bundler; project: Folder; scope: string },
): Promise<void> {
  for (const [name, module, limit] of SIZE_LIMITS) {
    await test.step(`${name} takes at most ${limit} bytes`, async () => {
      const program = `import { ${name} } from "${scope}/${module}"; globalThis.kept = ${name};`;
      project.write(`${name}/main.js`, program);
      const scripts = (await build(bundle, project, name)).filter((path) => path.endsWith(".js"));
      assertEquals(scripts.length, 1);
      const size = gzipSync(Deno.readFileSync(scripts[0]), { level: 9 }).length;
      console.log(`${name}: ${size} bytes`);
      assert(size <= limit, `${name} takes ${size} bytes`);
    });
  }
}

async function tryHandOff(test: Deno.TestContext, bundle: Bundler, project: Folder): Promise<void> {
  const files = (await build(bundle, project, "bundled")).map((path) => pathToFileURL(path));
  await runInEngines(test, { files }, {
    async "shared objects cross threads"(page) {
      const { unlisted, ...seen } = await page.evaluate("main");
      assertEquals(seen, {
        stored: [7, 7, 7, 7],
        primitives: [true, true, 3],
        codec: 0,
        error: true,
        pool: [100, 4, 9, 16],
      });
      assertMatch(unlisted, /^TypeError: Cannot receive a ConcurrentList: .*`classes`/);
    },
  }, { Chromium: ENGINES.Chromium });
}

Deno.test("bundles", async (test) => {
  await using sandbox = temporaryFolder();
  const tools = await installTools(sandbox, "esbuild", "vite", "webpack");
  const project = await createProject(tools, "project", (await pack(sandbox)).tarball);
  for (const [name, bundle] of Object.entries(NPM_BUNDLERS)) {
    await test.step(`of the npm package, by ${name}`, async (test) => {
      await trySizes(test, { bundle, project, scope: "interlock" });
      await tryHandOff(test, bundle, project);
    });
  }

  await test.step("of the sources, by deno bundle", async (test) => {
    const project = sandbox.child("linked");
    addFixtures(project);
    project.write("deno.json", { links: ["../clone"] });
    await trySizes(test, { bundle: denoBundle, project, scope: "@interlock" });
    await tryHandOff(test, denoBundle, project);
  });
});
