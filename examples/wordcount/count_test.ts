import { assertEquals, assertRejects } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { Buffer } from "node:buffer";
import { cutBetweenWords } from "./chunks.ts";
import { countWords } from "./count.ts";
import { plainCount } from "./plain_count.ts";
import { inPieces } from "./testdata/text.ts";

const text = Array.from({ length: 30_000 }, (_, i) => `The Слово${i % 5000} ${i % 7}`).join(",");
const chunks = () => cutBetweenWords(inPieces(Buffer.from(text), 5000), 1000);

describe("countWords", () => {
  for (const workers of [1, 2, 8]) {
    it(`equals the plain count on ${workers} workers`, async () => {
      const counts = await countWords(chunks(), workers);
      assertEquals([...counts].sort(), [...plainCount(text)].sort());
    });
  }

  it("ends its workers and passes on the error when the source fails", async () => {
    async function* failing() {
      yield* chunks();
      throw new SyntaxError("the disk is gone");
    }
    await assertRejects(() => countWords(failing(), 2), SyntaxError, "the disk is gone");
  });
});
