import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { runScenarios, until } from "../browser/chromium.ts";
import { runInEngines } from "../browser/engines.ts";
import { filesIn, type Folder, temporaryFolder } from "../folder.ts";
import { createProject, emptyProject, installTools, npmInstall, pack } from "./npm.ts";
import { runFixture } from "./sandbox.ts";

const RUNTIMES = { "Node 20": "node20/bin/node", "Node 24": "node24/bin/node", Bun: ".bin/bun" };
const PROGRAMS = ["sync", "collections", "observable", "pipeline", "entries", "piscina"];

/** Type-checks `programs` and the package's declarations, and compiles the former into out/. */
async function compile(
  project: Folder,
  programs: string[],
  libs: object,
  compiler = "typescript",
): Promise<void> {
  project.write("tsconfig.json", {
    include: programs,
    compilerOptions: {
      strict: true,
      target: "es2022",
      module: "nodenext",
      rewriteRelativeImportExtensions: true,
      rootDir: ".",
      outDir: "out",
      ...libs,
    },
  });
  await project.run("node", `../node_modules/${compiler}/bin/tsc`);
  const out = project.child("out");
  for (const name of filesIn(out.path)) {
    // TypeScript rewrites imports, but not the URLs of workers.
    out.write(name, Deno.readTextFileSync(join(out.path, name)).replaceAll('.ts"', '.js"'));
  }
}

async function tryRuntimes(test: Deno.TestContext, project: Folder): Promise<void> {
  await test.step("has JavaScript with declarations, and nothing else", () => {
    const files = filesIn(join(project.path, "node_modules/interlock"));
    const others = files.filter((file) => !/^dist.*\.(js|d\.ts)$/.test(file));
    assertEquals(others.filter((file) => file !== "README.md").sort(), ["LICENSE", "package.json"]);
    assertEquals(files.filter((file) => /_test\.|testdata/.test(file)), []);
  });
  await test.step("type-checks with Node's types alone, and with a browser's alone", async () => {
    const servers = PROGRAMS.filter((name) => name !== "entries");
    await compile(project, servers, { lib: ["es2022"], types: ["node"] });
    await compile(project, ["entries", "vite"], { lib: ["es2022", "dom"], types: [] });
  });
  for (const [name, executable] of Object.entries(RUNTIMES)) {
    await test.step(`runs on ${name}`, async () => {
      const runtime = join(project.path, "../node_modules", executable);
      for (const program of PROGRAMS) {
        const output = await runFixture(project, runtime, `out/${program}/main.js`);
        if (program === "sync") assertMatch(output, /^Mutex {\s+isLocked: false,?\s+}/);
      }
      if (name !== "Node 20") await runFixture(project, runtime, "collections/main.ts");
    });
  }
}

async function tryVite(test: Deno.TestContext, project: Folder): Promise<void> {
  // The test server has no folders.
  await project.run("../node_modules/.bin/vite", "build", "vite", "--assetsDir=.");
  const dist = join(project.path, "vite/dist");
  const files = filesIn(dist).map((name) => pathToFileURL(join(dist, name)));

  await runInEngines(test, { files }, {
    async "runs, with `using` as Vite compiles it"(page) {
      const outcome = () => page.evaluate(() => document.querySelector("output")?.value);
      await until(outcome);
      assertEquals(await outcome(), "done");
    },
  });
  await runScenarios(test, { files }, {
    async "runs under a content security policy without unsafe-eval"(page) {
      assertEquals(await page.textContent("output"), "done");
      const policy = (await page.reload())!.headers()["content-security-policy"];
      assertEquals(policy, "default-src 'self'; img-src data:");
    },
  });
  await runScenarios(test, { files, headers: {} }, {
    async "names the isolation headers where they are missing"(page) {
      const outcome = await page.textContent("output");
      assertStringIncludes(outcome, "Cross-Origin-Opener-Policy: same-origin");
      assertStringIncludes(outcome, "Cross-Origin-Embedder-Policy: require-corp");
    },
  });
}

Deno.test("with npm", async (test) => {
  await using sandbox = temporaryFolder();
  const { origin, clone, tarball } = await pack(sandbox);
  const tools = await installTools(
    sandbox,
    "@types/node",
    "bun",
    "node20",
    "node24",
    "piscina",
    "pnpm",
    "typescript",
    "typescript57",
    "vite",
  );

  await test.step("from a git URL", async (test) => {
    await tryRuntimes(test, await createProject(tools, "from-git", `git+${origin}`));
  });

  await test.step("from the tarball", async (test) => {
    assertEquals(await clone.run("git", "status", "--porcelain"), "");
    const project = await createProject(tools, "from-tarball", tarball);
    await tryRuntimes(test, project);
    await test.step("type-checks with TypeScript 5.7, the least that the manual names", () =>
      compile(project, ["entries", "vite"], { lib: ["es2022", "dom"], types: [] }, "typescript57"));
    await test.step("in browsers, built by Vite", (test) => tryVite(test, project));
  });

  await test.step("from the tarball, with no scripts", async () => {
    const [byNpm, byPnpm] = [emptyProject(tools, "by-npm"), emptyProject(tools, "by-pnpm")];
    await npmInstall(byNpm, "--ignore-scripts", tarball);
    await byPnpm.run("../node_modules/.bin/pnpm", "add", "--store-dir=../store", tarball);
    for (const project of [byNpm, byPnpm]) {
      await runFixture(project, "../node_modules/node24/bin/node", "collections/main.ts");
    }
  });
});
