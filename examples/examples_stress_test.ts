// Runs the commands of README.md. The examples check their own results, and throw if they are wrong.

import { assertEquals, assertMatch } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { CHECKOUT, Folder, temporaryFolder } from "../testing/folder.ts";

/** The server has its own test. The others need Chromium or a broker: see testing/browser and testing/nats. */
const RUN_ELSEWHERE = ["server", "price_board", "jetstream_worker"];

/** Something from the end of each example's output. */
const ENDINGS = {
  drain_queue: /The sum is 50005000/,
  wordcount: /\bthe\b/,
  group_by: /3 {2}Zürich/,
  read_mostly_table: /audits during \d+ moves all found/,
  phased_heat: /After 2000 phases/,
  shared_cache: /80 requests took 20 loads/,
  two_indexes: /The indexes always agreed/,
  large_payloads: /MB passed through 4 blocks/,
  file_pipeline: /Wrote \d+ rows, in the order/,
  pipeline_by_hand: /Wrote \d+ rows/,
  render_image: /Wrote .*\.ppm/,
};

const readme = Deno.readTextFileSync(new URL("README.md", import.meta.url));
const rows = [...readme.matchAll(/^\| \[(\w+)\].*`deno ([^`]+)` *\|$/gm)];

describe("the examples", () => {
  it("are all listed", () => {
    const folders = [...Deno.readDirSync(import.meta.dirname)].filter((entry) => entry.isDirectory);
    assertEquals(rows.map(([, name]) => name).sort(), folders.map(({ name }) => name).sort());
  });

  for (const [, name, command] of rows.filter(([, name]) => !RUN_ELSEWHERE.includes(name))) {
    it(`${name} runs, and exits by itself`, async () => {
      await using scratch = temporaryFolder();
      const root = new Folder(CHECKOUT, { TMPDIR: scratch.path });
      assertMatch(await root.run(Deno.execPath(), ...command.split(" ")), ENDINGS[name]);
    });
  }
});
