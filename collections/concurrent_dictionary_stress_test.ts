import { assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { spawnMany } from "../testing/support.ts";
import { codec, ConcurrentDictionary } from "./mod.ts";

const WORKER = new URL("./testdata/core_worker.ts", import.meta.url);

describe("ConcurrentDictionary", () => {
  it("agrees with Maps on four threads, through growth and deletion", async () => {
    await using threads = await spawnMany(WORKER, 4);
    const dictionary = new ConcurrentDictionary({ key: codec.string, value: codec.string });
    const models = await Promise.all(threads.map(({ call }, id) => call.churn(dictionary, id)));
    assertEquals(dictionary.toArray().sort(), models.flatMap((model) => [...model]).sort());
  });

  it("loses no update and tears no value", async () => {
    await using threads = await spawnMany(WORKER, 4);
    const [counts, arrays] = [new ConcurrentDictionary(), new ConcurrentDictionary()];
    await Promise.all(threads.map(({ call }) => call.count(counts, 14_000)));
    assertEquals([counts.get("all"), counts.get(3)], [56_000, 8000]);
    await Promise.all(threads.map(({ call }, id) => call.scribble(arrays, id)));
  });
});
