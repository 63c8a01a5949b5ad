import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { serveRegistry } from "./registry.ts";
import { type Folder, temporaryFolder } from "../folder.ts";
import { addFixtures, createOrigin, runFixture } from "./sandbox.ts";

const MODULES = ["sync", "collections", "observable", "pipeline"];
const deno = Deno.execPath();

const importsOf = (...modules: string[]) =>
  Object.fromEntries(modules.map((name) => [`@interlock/${name}`, `jsr:@interlock/${name}`]));

/** Runs a module's fixture, which may read only its workers' files and `more`. */
function runModule(project: Folder, module: string, ...more: string[]): Promise<string> {
  const readable = [`${module}/worker.ts`, `${module}/broken_worker.ts`, ...more];
  const flags = ["--no-prompt", `--allow-read=${readable}`];
  return runFixture(project, deno, "run", ...flags, `${module}/main.ts`);
}

Deno.test("on Deno", async (test) => {
  await using sandbox = temporaryFolder();
  await sandbox.run("git", "clone", "--quiet", await createOrigin(sandbox), "interlock");
  const clone = sandbox.child("interlock");

  for (const module of MODULES) {
    await test.step(`${module} runs through "links"`, async () => {
      const project = sandbox.child(`linked-${module}`);
      addFixtures(project);
      project.write("deno.json", { links: [`../interlock/${module}`], imports: importsOf(module) });
      await project.run(deno, "check", "--all", `${module}/main.ts`);
      // Deno checks the permission for each file that a worker imports, too.
      const output = await runModule(project, module, "../interlock");
      if (module === "sync") assertStringIncludes(output, "Mutex { isLocked: false }");
    });
  }

  await test.step("one link to the clone gives all modules", async () => {
    const project = sandbox.child("linked");
    addFixtures(project);
    project.write("deno.json", { links: ["../interlock"] });
    await runModule(project, "entries");
  });

  const packages = new Map<string, string[]>();
  await test.step("each module would publish its README and licence, and no tests", async () => {
    const listing = await clone.run(deno, "publish", "--dry-run");
    for (const module of MODULES) {
      const lines = listing.matchAll(new RegExp(`file:.*/interlock/${module}/(\\S+) `, "g"));
      const files = Array.from(lines, ([, file]) => file);
      packages.set(module, files);
      assertEquals(files.filter((file) => /_test\.ts$|testdata/.test(file)), []);
      for (const file of ["README.md", "LICENSE"]) {
        assert(files.includes(file), `${module} has no ${file}`);
      }
    }
  });

  await test.step("from a registry, a program need read only its workers' files", async () => {
    await using registry = serveRegistry(clone.path, packages);
    const project = sandbox.child("from-registry", {
      JSR_URL: `http://127.0.0.1:${registry.addr.port}/`,
      DENO_DIR: sandbox.child("cache").path,
    });
    addFixtures(project);
    project.write("deno.json", { imports: importsOf(...MODULES) });
    for (const module of MODULES) await runModule(project, module);
  });
});
