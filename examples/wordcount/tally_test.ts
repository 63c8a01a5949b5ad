import { assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { plainCount } from "./plain_count.ts";
import { Tally } from "./tally.ts";
import { trickyText } from "./testdata/text.ts";
import { WordSplitter } from "./words.ts";

function tallied(text) {
  const counts = new Map();
  const tally = new Tally((word, count) => counts.set(word, (counts.get(word) ?? 0) + count));
  tally.add(new TextEncoder().encode(text));
  tally.flush();
  return counts;
}

const splitter = new WordSplitter();

/** The distinct words, without the large table that a tally has. */
function spelled(text) {
  const edges = splitter.split(new TextEncoder().encode(text)), words = new Set();
  for (let i = 0; i < edges.length; i += 2) {
    words.add(new TextDecoder().decode(splitter.spellings.buffer.slice(edges[i], edges[i + 1])));
  }
  return [...words];
}

describe("Tally", () => {
  it("finds runs of letters, marks and digits, composed and in lower case", () => {
    const counts = Object.fromEntries(tallied("Café cafe\u0301, don't x_2 हिन्दी МИР—мир"));
    assertEquals(counts, { café: 2, don: 1, t: 1, x: 1, 2: 1, "हिन्दी": 1, мир: 2 });
  });

  it("agrees with the plain count", async () => {
    const agrees = (text) => assertEquals([...tallied(text)], [...plainCount(text)]);
    const text = fc.oneof(trickyText, fc.string({ unit: "binary-ascii", size: "medium" }));
    await fc.assert(fc.property(text, agrees), { seed: 2, numRuns: 200 });
  });

  it("agrees with the plain count on each character, beside others of its script", () => {
    for (let first = 0x80; first < 0x10000; first += 8) {
      const block = Array.from({ length: 8 }, (_, i) => String.fromCharCode(first + i));
      const text = block.map((each) => `A${each}${block[0]} e${each}`).join(" ").toWellFormed();
      assertEquals(spelled(text), [...plainCount(text).keys()]);
    }
  });

  it("makes room for a very long word", () => {
    const word = "a".repeat(3e6);
    assertEquals([...tallied(`b ${word} b ${word}`)], [["b", 2], [word, 2]]);
  });

  it("loses nothing when it fills up", () => {
    const counts = tallied(Array.from({ length: 300_000 }, (_, i) => `${i} the`).join(" "));
    assertEquals([counts.size, counts.get("the"), counts.get("299999")], [300_001, 300_000, 1]);
  });
});
