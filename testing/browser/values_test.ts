import { assertEquals } from "@std/assert";
import { BLANK_PAGE, until } from "./chromium.ts";
import { runInEngines } from "./engines.ts";

Deno.test("values on a page with a strict content security policy", (test) =>
  runInEngines(test, { files: BLANK_PAGE }, {
    // Engines differ in what they let a TextEncoder and a TextDecoder do with shared memory.
    async "text of any script and length stays the same, as a value, a field and a key"(page) {
      const outcome = await page.evaluate(async () => {
        const units = [
          "a",
          "©",
          "Жук",
          "日本語",
          "😀",
          "e\u0301",
          "\0",
          "\uFEFF",
          "\uD800",
          "\uDC00x",
        ];
        const texts = units.flatMap((unit) =>
          [1, 7, 40, 300, 20_000].flatMap((n) => [unit.repeat(n), "ascii".repeat(n) + unit])
        );
        const { call } = await startWorker();
        const wrong = [];
        for (const options of [{}, { key: codec.string }]) {
          const shared = new ConcurrentDictionary(options);
          for (const [i, text] of texts.entries()) {
            const value = [text, { text, [text]: i }];
            shared.set(text, value);
            await call.invoke(shared, "set", text, await call.invoke(shared, "tryRemove", text));
            const back = [[...shared.keys()], shared.tryRemove(text)];
            if (JSON.stringify(back) !== JSON.stringify([[text], value])) wrong.push(i);
          }
        }
        return { tried: texts.length, wrong };
      });
      assertEquals(outcome, { tried: 100, wrong: [] });
    },

    // Outside browsers, a shape that is read this often gets a generated reader.
    async "objects of one shape are read many times, with no violation"(page) {
      const outcome = await page.evaluate(async () => {
        const order = (id) => ({ id, город: `Тверь ${id}`, lines: [{ sku: "é", price: id / 4 }] });
        const [out, back] = [new BlockingCollection(), new BlockingCollection()];
        const { call } = await startWorker();
        const relaying = call.relay(out, back);
        await out.addRange(Array.from({ length: 50_000 }, (_, id) => order(id)));
        out.completeAdding();
        let same = 0;
        for await (const item of back) {
          if (JSON.stringify(item) === JSON.stringify(order(same))) same++;
        }
        await relaying;
        globalThis.worker = call;
        return same;
      });
      assertEquals(outcome, 50_000);
      assertEquals(await page.evaluate(() => worker.problems()), []);
    },

    async "a violation is noticed even if it is caught"(page, engine) {
      await page.evaluate(async () => {
        globalThis.worker = (await startWorker()).call;
        await worker.generateCode();
        try {
          new Function("");
        } catch {
          // The violation is reported all the same.
        }
      });
      await until(() => page.evaluate(() => problems.length > 0));
      assertEquals(await page.evaluate(() => problems.splice(0)), ["refused: eval"]);
      if (engine === "WebKit") return; // It raises no event for a violation in a worker.
      await until(() => page.evaluate(async () => (await worker.problems()).length > 0));
      assertEquals(await page.evaluate(() => worker.problems()), ["refused: eval"]);
    },
  }));
