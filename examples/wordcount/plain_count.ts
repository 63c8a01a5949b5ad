/** The ordinary way to count, on one thread: what the tests and the benchmark compare with. */
export function plainCount(text: string, counts = new Map<string, number>()): Map<string, number> {
  for (const word of text.normalize("NFC").toLowerCase().match(/[\p{L}\p{M}\p{N}]+/gu) ?? []) {
    counts.set(word, (counts.get(word) ?? 0) + 1);
  }
  return counts;
}
