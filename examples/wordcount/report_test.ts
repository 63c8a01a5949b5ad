import { assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { formatProgress, summarize } from "./report.ts";

describe("summarize", () => {
  it("picks what a full sort by count and code unit would", async () => {
    const counts = fc.dictionary(fc.string({ unit: "binary" }), fc.integer({ min: 1, max: 4 }), {
      size: "medium",
    });
    const property = fc.property(counts, fc.nat(8), (counts, size) => {
      const sorted = Object.keys(counts).sort().map((word) => [word, counts[word]]);
      const top = sorted.sort((a, b) => b[1] - a[1]).slice(0, size);
      const words = Object.values(counts).reduce((a, b) => a + b, 0);
      assertEquals(summarize(Object.entries(counts), size), {
        words,
        distinct: sorted.length,
        top,
      });
    });
    await fc.assert(property, { seed: 2 });
  });
});

describe("formatProgress", () => {
  it("draws a bar only when the total is known", () => {
    assertEquals(formatProgress(1e6, 2e6), `[${"#".repeat(15)}${"-".repeat(15)}] 50% of 2.0 MB`);
    assertEquals(formatProgress(1e6, NaN), "1.0 MB");
  });
});
