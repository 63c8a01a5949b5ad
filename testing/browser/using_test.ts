import { assertEquals } from "@std/assert";
import ts from "typescript";
import { BLANK_PAGE } from "./chromium.ts";
import { runInEngines } from "./engines.ts";

/** WebKit cannot parse `using`, so a program reaches it compiled, with TypeScript's helpers. */
function compiled(fn) {
  return `() => { ${ts.transpile(`const run = ${fn}`, { target: "ES2022" })} return run(); }`;
}

Deno.test("`using`, compiled for ES2022", (test) =>
  runInEngines(test, { files: BLANK_PAGE }, {
    async "releases locks"(page) {
      const seen = await page.evaluate(compiled(async () => {
        const [mutex, lock, permits] = [new Mutex(), new ReaderWriterLock(), new SemaphoreSlim(1)];
        const state = () => [mutex.isLocked, lock.isWriteLocked, permits.currentCount];
        const seen = [];
        {
          using _locked = await mutex.lock();
          using _written = await lock.write();
          using _permit = await permits.acquire();
          seen.push(state());
        }
        return [...seen, state()];
      }));
      assertEquals(seen, [[true, true, 0], [false, false, 1]]);
    },

    async "ends a view and a subscription"(page) {
      const seen = await page.evaluate(compiled(() => {
        const list = new ObservableList([1, 2]);
        const sizes = [];
        {
          using even = list.filtered((n) => n % 2 === 0);
          using _subscription = list.observe(() => sizes.push([...even].length));
          list.push(4);
        }
        list.push(6);
        return sizes;
      }));
      assertEquals(seen, [2]);
    },

    async "stops a thread"(page) {
      const reason = await page.evaluate(compiled(async () => {
        let exited;
        {
          await using thread = await startWorker();
          exited = thread.exited;
        }
        return (await exited).reason;
      }));
      assertEquals(reason, "stopped");
    },
  }));
