import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { runScenarios } from "../browser/chromium.ts";
import { filesIn, type Folder, temporaryFolder } from "../folder.ts";
import { addFixtures, createOrigin, runFixture } from "./sandbox.ts";

const TOOLS = {
  "@types/node": "20.19.43",
  bun: "1.5.0",
  node20: "npm:node@20.20.2",
  node24: "npm:node@24.21.0",
  piscina: "5.4.0",
  typescript: "6.0.3",
  vite: "8.4.4",
};
const RUNTIMES = { "Node 20": "node20/bin/node", "Node 24": "node24/bin/node", Bun: ".bin/bun" };
const PROGRAMS = ["sync", "collections", "observable", "pipeline", "entries", "piscina"];

const npmInstall = (folder: Folder, ...specs: string[]) =>
  folder.run("npm", "install", "--no-audit", "--no-fund", "--prefer-offline", ...specs);

/** A project inside `tools`, whose packages it sees, with Interlock installed from `spec`. */
async function createProject(tools: Folder, name: string, spec: string): Promise<Folder> {
  const project = tools.child(name);
  project.write("package.json", { type: "module" });
  await npmInstall(project, spec);
  addFixtures(project, (text) => text.replaceAll('"@interlock/', '"interlock/'));
  return project;
}

/** Type-checks `programs` and the package's declarations, and compiles the former into out/. */
async function compile(project: Folder, programs: string[], libs: object): Promise<void> {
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
  await project.run("../node_modules/.bin/tsc");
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
  const origin = await createOrigin(sandbox);
  await sandbox.run("git", "clone", "--quiet", origin, "clone");
  const [clone, tools] = [sandbox.child("clone"), sandbox.child("tools")];
  tools.write("package.json", { dependencies: TOOLS });
  await npmInstall(tools);

  await test.step("from a git URL", async (test) => {
    await tryRuntimes(test, await createProject(tools, "from-git", `git+${origin}`));
  });

  await test.step("from the tarball", async (test) => {
    await npmInstall(clone);
    const tarball = (await clone.run("npm", "pack", "--silent")).trim();
    assertEquals(await clone.run("git", "status", "--porcelain"), "");
    const project = await createProject(tools, "from-tarball", join(clone.path, tarball));
    await tryRuntimes(test, project);
    await test.step("in Chromium, built by Vite", (test) => tryVite(test, project));
  });
});
