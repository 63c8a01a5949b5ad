import { assertEquals } from "@std/assert";
import { runInEngines } from "./engines.ts";

const files = ["index.html", "pipeline/globals.ts", "pipeline/worker.ts"]
  .map((name) => new URL(`testdata/${name}`, import.meta.url));

Deno.test("a pool on a page's main thread", (test) =>
  runInEngines(test, { files }, {
    async "runs stages, loops and calls"(page) {
      const results = await page.evaluate(async () => {
        const pool = await startPool();
        const lengths = await pipeline(Array(3000).keys())
          .map(pool.task("repeat")).map(pool.task("measure")).toArray();
        const marks = new Uint8Array(new SharedArrayBuffer(50_000));
        await parallelFor(0, marks.length, pool.task("mark", { context: marks }));
        const text = await pool.run("repeat", 2);
        await pool.close();
        return [lengths, [...new Set(marks)], text];
      });
      assertEquals(results, [[...Array(3000).keys()], [1], "éé"]);
    },

    async "closes when it is disposed of"(page) {
      const outcome = await page.evaluate(async () => {
        const pool = await startPool();
        await pool[Symbol.asyncDispose]();
        return await pool.run("repeat", 1).catch(({ name }) => name);
      });
      assertEquals(outcome, "InvalidOperationError");
    },

    async "replaces a worker that closes itself"(page) {
      const results = await page.evaluate(async () => {
        const pool = await startPool();
        const failures = [];
        const onError = ({ name }, item) => failures.push([name, item]);
        const rest = await pipeline([0, 1, 2, 3])
          .map(pool.task("closeAtOne"), { onError, concurrency: 1 }).toArray();
        await pool.close();
        return [rest, failures];
      });
      assertEquals(results, [[0, 2, 3], [["ThreadExitError", 1]]]);
    },
  }));
