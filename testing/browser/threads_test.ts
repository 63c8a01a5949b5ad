import { assertEquals, assertMatch } from "@std/assert";
import { BLANK_PAGE } from "./chromium.ts";
import { ENGINES, runInEngines } from "./engines.ts";
import { launchWebKit } from "./webkit.ts";

Deno.test("threads on an isolated page", (test) =>
  runInEngines(test, { files: BLANK_PAGE }, {
    async "the page and two workers share a mutex"(page) {
      const total = await page.evaluate(async () => {
        const [mutex, counter] = [new Mutex(), new Int32Array(new SharedArrayBuffer(4))];
        const threads = await Promise.all([startWorker(), startWorker()]);
        const calls = threads.map((thread) => thread.call.count(mutex, counter, 50_000));
        for (let i = 0; i < 1000; i++) await mutex.run(() => counter[0]++);
        await Promise.all(calls);
        return counter[0];
      });
      assertEquals(total, 101_000);
    },

    async "the main thread refuses to block, and names the promise form"(page) {
      const message = await page.evaluate(() => {
        try {
          new Mutex().lockSync();
        } catch (error) {
          return `${error.name}: ${error.message}`;
        }
      });
      assertMatch(message, /^InvalidOperationError: .*\block\b/);
    },

    async "a worker's blocked wait ends by time-out, by token and by stop"(page) {
      const outcomes = await page.evaluate(async () => {
        const thread = await startWorker();
        const wait = (options) =>
          thread.call.invoke(new ManualResetEventSlim(), "waitSync", options).catch(({ name }) =>
            name
          );
        const source = new CancellationTokenSource();
        setTimeout(() => source.cancel(), 50);
        const names = [await wait({ signal: source.token }), await wait({ timeout: 10 })];
        const started = new CountdownEvent(1);
        thread.call.invoke(started, "signal");
        const stopped = wait({});
        await started.wait();
        await thread.stop();
        return [...names, await stopped, (await thread.exited).reason];
      });
      assertEquals(outcomes, ["AbortError", "TimeoutError", "ThreadStoppedError", "stopped"]);
    },

    async "the page consumes what a blocking worker produces"(page) {
      const received = await page.evaluate(async () => {
        const items = new BlockingCollection({ capacity: 16 });
        const producing = (await startWorker()).call.produce(items, 5000);
        let count = 0;
        for await (const { i, text } of items) if (i === count && text === `item ${i} é`) count++;
        await producing;
        return count;
      });
      assertEquals(received, 5000);
    },

    async "every collection carries text and bytes both ways, as it grows"(page) {
      const wrong = await page.evaluate(async () => {
        const { call } = await startWorker();
        const texts = ["", "\uFEFFa", "\uD800", "é".repeat(100), "x😀".repeat(200_000)];
        const values = [...texts, { texts, bytes: new Uint8Array([1, 2]), when: new Date(5) }];
        values.push(Uint8Array.from({ length: 20_001 }, (_, i) => i));
        const routes = [
          [new BlockingCollection(), ["tryAdd"], ["tryTake"]],
          [new ConcurrentQueue(), ["enqueue"], ["tryDequeue"]],
          [new ConcurrentStack(), ["push"], ["tryPop"]],
          [new ConcurrentBag(), ["add"], ["tryTake"]],
          [new ConcurrentList(), ["push"], ["removeAt", 0]],
          [new ConcurrentDictionary({ ignoreCase: true }), ["set", "É"], ["tryRemove", "é"]],
          [new ConcurrentCache({ maxEntries: 2 }), ["set", ["k", 1]], ["get", ["k", 1]]],
          [new ConcurrentSortedDictionary({ key: codec.string }), ["set", "É"], ["tryRemove", "É"]],
          [new SharedValue(0), ["set"], ["get"]],
        ];
        const wrong = [];
        for (const [shared, [put, ...key], [take, ...args]] of routes) {
          for (const value of values) {
            await call.invoke(shared, put, ...key, value);
            shared[put](...key, shared[take](...args));
            const back = await call.invoke(shared, take, ...args);
            if (JSON.stringify(back) !== JSON.stringify(value)) wrong.push(shared.constructor.name);
          }
        }
        return wrong;
      });
      assertEquals(wrong, []);
    },

    async "a mirror shows whole transactions"(page) {
      const seen = await page.evaluate(async () => {
        const accounts = new ConcurrentDictionary({ key: codec.string, value: codec.int32 });
        accounts.setAll([["a", 100], ["b", 0]]);
        const copy = mirror(accounts, { interval: 1 });
        const totals = new Set();
        copy.observe(() => totals.add(copy.get("a") + copy.get("b")));
        await (await startWorker()).call.transfer(accounts, 20_000);
        copy.flush();
        return [[...totals], copy.get("b")];
      });
      assertEquals(seen, [[100], 20_000]);
    },
  }));

/** What each of four constructors throws. */
const refusalsOf = (page) =>
  page.evaluate(() =>
    [Mutex, ConcurrentQueue, ConcurrentDictionary, BlockingCollection].map((Class) => {
      try {
        return String(new Class());
      } catch (error) {
        return error.message;
      }
    })
  );

// When asked for shared memory, WebKitGTK gives it to every page, isolated or not.
const WebKit = () => launchWebKit({ hasSharedMemory: false });

Deno.test("a page that is not isolated", (test) =>
  runInEngines(test, { files: BLANK_PAGE, headers: {} }, {
    async "is told which headers it lacks"(page) {
      for (const message of await refusalsOf(page)) {
        assertMatch(message, /Cross-Origin-Opener-Policy.*Cross-Origin-Embedder-Policy/s);
      }
    },
  }, { ...ENGINES, WebKit }));

Deno.test("an isolated page with no SharedArrayBuffer", (test) =>
  runInEngines(test, { files: BLANK_PAGE }, {
    async "is told so, and is not sent after headers"(page) {
      for (const message of await refusalsOf(page)) {
        assertMatch(message, /is cross-origin isolated.*SharedArrayBuffer/);
      }
    },
  }, { WebKit }));
