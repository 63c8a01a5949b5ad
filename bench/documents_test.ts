import { BlockingCollection, ConcurrentDictionary } from "@interlock/collections";
import { spawn } from "@interlock/sync";
import { describe, it } from "@std/testing/bdd";
import { deepStrictEqual } from "node:assert";
import { DOCUMENTS, itemsOf, PAYLOADS } from "./documents.ts";

describe("public data", () => {
  it("comes out of a queue and a dictionary as another thread put it in", async () => {
    await using thread = await spawn(new URL("./testdata/documents_worker.ts", import.meta.url));
    for (const name of Object.keys({ ...DOCUMENTS, ...PAYLOADS })) {
      const queue = new BlockingCollection({ capacity: 64 });
      const dictionary = new ConcurrentDictionary();
      const [queued] = await Promise.all([
        Array.fromAsync(queue),
        thread.call.store(name, queue, dictionary),
      ]);
      deepStrictEqual(queued, itemsOf(name));
      deepStrictEqual(queued.map((_, i) => dictionary.get(i)), itemsOf(name));
    }
  });
});
