import { assert, assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { cutBetweenWords } from "./chunks.ts";
import { plainCount } from "./plain_count.ts";
import { inPieces, trickyText } from "./testdata/text.ts";

function cut(text, pieceSize, size) {
  const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
  const chunks = cutBetweenWords(inPieces(Buffer.from(text), pieceSize), size);
  return Array.fromAsync(chunks, (chunk) => decoder.decode(chunk));
}

describe("cutBetweenWords", () => {
  it("changes no word, wherever pieces and chunks end", async () => {
    const size = fc.integer({ min: 1, max: 24 });
    const property = fc.asyncProperty(trickyText, size, size, async (text, pieceSize, size) => {
      const chunks = await cut(text, pieceSize, size);
      assertEquals(chunks.join(""), text);
      const counts = chunks.reduce((counts, chunk) => plainCount(chunk, counts), new Map());
      assertEquals([...counts], [...plainCount(text)]);
    });
    await fc.assert(property, { seed: 2, numRuns: 1000 });
  });

  it("keeps chunks small in a line without spaces", async () => {
    for (const unit of ["ab,", "ab.", "中文。", "я’"]) {
      const chunks = await cut(unit.repeat(500), 1000, 64);
      assert(chunks.every((chunk) => Buffer.byteLength(chunk) <= 64), unit);
    }
  });

  it("keeps a word whole that is longer than a chunk", async () => {
    assertEquals(await cut("я".repeat(1000), 7, 16), ["я".repeat(1000)]);
  });
});
