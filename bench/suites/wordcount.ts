// The word count example, from opening the file to the top ten, with the workers' start included.

import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { countWords } from "../../examples/wordcount/count.ts";
import { findInputs, TextReader } from "../../examples/wordcount/files.ts";
import { plainCount } from "../../examples/wordcount/plain_count.ts";
import { summarize, type Summary } from "../../examples/wordcount/report.ts";
import { compare, randomIntegers } from "../harness/mod.ts";

/** From Debian's dict-gcide. Without it, made-up words of about the same total size stand in. */
const DICTIONARY = "/usr/share/dictd/gcide.dict.dz";
const hasDictionary = existsSync(DICTIONARY);

function makeText(): Uint8Array | string {
  if (hasDictionary) return gunzipSync(readFileSync(DICTIONARY));
  // Ranks fall off as in real text: a few words are common and most are rare.
  const word = (n: number) => `w${Math.floor(200_000 ** (n / 2 ** 30)).toString(36)}ed`;
  return Array.from(randomIntegers(6_400_000, 2 ** 30), word).join(" ");
}

const reader = (path: string) => new TextReader(findInputs([path]), () => {});

async function onWorkers(path: string, workers: number): Promise<Summary> {
  return summarize(await countWords(reader(path), workers), 10);
}

/** It reads in the same chunks, which is faster than matching the whole file at once. */
async function onThisThread(path: string): Promise<Summary> {
  const [counts, decoder] = [new Map<string, number>(), new TextDecoder()];
  for await (const chunk of reader(path)) plainCount(decoder.decode(chunk), counts);
  return summarize(counts, 10);
}

let expected: Summary;

export default [
  compare(hasDictionary ? "the 40 MB dictionary" : "40 MB of made-up words", {
    unit: "runs",
    maxCount: 1,
    expected: () => expected,
    async setup({ defer }) {
      const folder = mkdtempSync(join(tmpdir(), "wordcount"));
      defer(() => rmSync(folder, { recursive: true }));
      const path = join(folder, "text");
      writeFileSync(path, makeText());
      expected = await onThisThread(path);
      return [
        { name: "two workers", run: () => onWorkers(path, 2) },
        { name: "a plain Map on one thread", run: () => onThisThread(path), target: 1.6 },
        { name: "one worker", run: () => onWorkers(path, 1) },
      ];
    },
  }),
];
