import { assertEquals } from "@std/assert";
import { deadline } from "@std/async/deadline";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { freePort } from "../browser/browser.ts";
import { runScenarios, until } from "../browser/chromium.ts";
import { CHECKOUT, type Folder, temporaryFolder } from "../folder.ts";
import { createProject, installTools, pack } from "./npm.ts";
import { runFixture } from "./sandbox.ts";

/** The programs of docs/integrations.md, by the file name on their first line. */
const RECIPES = new Map(Array.from(
  Deno.readTextFileSync(join(CHECKOUT, "docs/integrations.md")).matchAll(
    /^```jsx? ignore\n(\/\/ (\S+)\n.*?)^```/gms,
  ),
  ([, text, name]) => [name, text],
));

const SUITES = ["runners/suite.js", "recipes/greet.test.js"];

/** Runs the suites with a runner that writes Jest's JSON report. It must exit by itself. */
async function runSuite(project: Folder, ...command: [string, ...string[]]): Promise<void> {
  await project.run(...command, "--outputFile=report.json");
  const path = join(project.path, "report.json");
  const { numPassedTests, numTotalTests, testResults } = JSON.parse(Deno.readTextFileSync(path));
  Deno.removeSync(path);
  assertEquals(testResults.length, SUITES.length);
  assertEquals(numPassedTests, numTotalTests);
}

async function tryRunners(test: Deno.TestContext, project: Folder): Promise<void> {
  project.write("jest.config.json", { testMatch: SUITES.map((path) => `**/${path}`) });
  await test.step("Jest, in its ES module mode", () =>
    runSuite(project, "node", "--experimental-vm-modules", "../node_modules/.bin/jest", "--json"));

  project.write(
    "vitest.config.js",
    `export default ${JSON.stringify({ test: { include: SUITES } })};`,
  );
  const flags = ["--globals", "--reporter=default", "--reporter=json"];
  for (const pool of ["forks", "threads", "vmThreads", "vmForks"]) {
    await test.step(`vitest's ${pool} pool`, () =>
      runSuite(project, "../node_modules/.bin/vitest", "run", `--pool=${pool}`, ...flags));
  }
}

async function tryPage(test: Deno.TestContext, recipes: Folder): Promise<void> {
  const flags = ["--bundle", "--format=esm", "--jsx=automatic", "--outfile=main.js"];
  await recipes.run("../../node_modules/.bin/esbuild", "page.js", ...flags);
  const files = ["index.html", "main.js"].map((name) => pathToFileURL(join(recipes.path, name)));
  await runScenarios(test, { files }, {
    async "React and Vue follow a mirror"(page) {
      const shows = (text) => async () =>
        await page.textContent("#react") === text && await page.textContent("#vue") === text;
      await page.evaluate(() => counts.setAll([["to", 2], ["be", 1]]));
      await until(shows("to: 2be: 1"));
      await page.evaluate(() => counts.increment("be", 2));
      await until(shows("be: 3to: 2"));
    },
  });
}

/** Each request has a connection of its own, which the kernel gives to any of the threads. */
async function tryDenoServe(project: Folder): Promise<void> {
  const port = freePort();
  const server = new Deno.Command(Deno.execPath(), {
    args: ["serve", "--quiet", "--parallel", "--host=127.0.0.1", `--port=${port}`, "serve.js"],
    cwd: project.path,
    env: { DENO_JOBS: "4" },
  }).spawn();
  const hit = async (path: string) =>
    (await fetch(`http://127.0.0.1:${port}/${path}`, { headers: { connection: "close" } })).json();
  try {
    await until(() => hit("ready").catch(() => false));
    for (let count = 1; count <= 200; count++) assertEquals(await hit("counted"), count);
    server.kill("SIGTERM");
    await deadline(server.status, 60_000);
  } catch (error) {
    server.kill("SIGKILL");
    throw error;
  }
}

Deno.test("beside other tools", async (test) => {
  await using sandbox = temporaryFolder();
  const tools = await installTools(
    sandbox,
    "esbuild",
    "jest",
    "react",
    "react-dom",
    "vitest",
    "vue",
  );
  const project = await createProject(tools, "project", (await pack(sandbox)).tarball);
  const recipes = project.child("recipes");
  for (const [name, text] of RECIPES) recipes.write(name, text);

  await tryRunners(test, project);
  await tryPage(test, recipes);
  await test.step("every class works inside Vue's ref() and reactive()", async () => {
    await runFixture(project, "node", "vue/main.js");
  });
  for (const name of ["options.js", "buffer.js"]) {
    await test.step(`${name} prints what the manual says`, async () => {
      const [, printed] = /console\.log\(.*\); \/\/ (.*)/.exec(RECIPES.get(name))!;
      assertEquals(await recipes.run("node", name), `${printed}\n`);
    });
  }
  await test.step("the threads of deno serve --parallel share a dictionary, and exit", () => {
    const linked = sandbox.child("linked");
    linked.write("deno.json", { links: ["../clone"] });
    linked.write("serve.js", RECIPES.get("serve.js"));
    return tryDenoServe(linked);
  });
});
