import { fail } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { sharedWords, spawnMany } from "../support.ts";
import { isLinearizable } from "./linearizability.ts";
import { show } from "./plain.ts";
import { Random } from "./random.ts";
import { plan } from "./scenario.ts";
import { lengthened } from "./testdata/stress_worker.ts";

const WORKER = new URL("./testdata/stress_worker.ts", import.meta.url);
const THREADS = 3;
const ROUNDS = 200;

describe("histories from real threads", () => {
  it("are linearizable, for the queue and the dictionary", async () => {
    await using workers = await spawnMany(WORKER, THREADS);
    const targets = [
      "queue/numbers",
      "queue/strings",
      "dictionary/entries",
      "dictionary/transactions",
    ];
    for (const [file, name] of targets.map((target) => target.split("/"))) {
      const url = import.meta.resolve(`../scenarios/${file}.ts`);
      const scenario = await lengthened(url, name, THREADS);
      const subjects = Array.from(
        { length: ROUNDS },
        (_, seed) => scenario.create(new Random(seed)),
      );
      const initials = subjects.map(scenario.initial);
      const job = { url, name, threads: THREADS, subjects, words: sharedWords(2) };
      const records = await Promise.all(
        workers.map((worker, index) => worker.call.run({ ...job, thread: index + 1 })),
      );
      for (const [seed, initial] of initials.entries()) {
        const history = plan(scenario, seed).slice(1).flatMap((calls, index) =>
          calls.map(({ name, argument, operation: { model } }, call) => (
            { thread: index + 1, name, argument, model, ...records[index][seed][call] }
          ))
        );
        if (isLinearizable(history, initial)) continue;
        fail(`${file}/${name}: ${show(history.map(({ model: _, ...call }) => call))}`);
      }
    }
  });
});
