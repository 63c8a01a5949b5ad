export type Entry = [word: string, count: number];

export interface Summary {
  words: number;
  distinct: number;
  /** By falling count, then by code unit. */
  top: Entry[];
}

function byRank([wordA, countA]: Entry, [wordB, countB]: Entry): number {
  return countB - countA || (wordA < wordB ? -1 : 1);
}

/** Adds up `counts` and picks the `size` most frequent words, without sorting the others. */
export function summarize(counts: Iterable<Entry>, size: number): Summary {
  let [words, distinct, least] = [0, 0, 0];
  let top: Entry[] = [];
  for (const entry of counts) {
    words += entry[1];
    distinct++;
    if (entry[1] >= least && top.push(entry) > 2 * size) {
      top = top.sort(byRank).slice(0, size);
      least = top.at(-1)?.[1] ?? Infinity;
    }
  }
  return { words, distinct, top: top.sort(byRank).slice(0, size) };
}

const sized = (bytes: number) =>
  bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
// Not `toLocaleString`, whose first call takes 15 ms.
const grouped = (count: number) => String(count).replace(/\B(?=(\d{3})+$)/g, ",");
const counted = (count: number, noun: string) =>
  `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;

export function formatReport(
  { files, bytes, words, distinct, top }: Summary & { files: number; bytes: number },
  { workers, seconds }: { workers: number; seconds: number },
): string {
  const width = grouped(top[0]?.[1] ?? 0).length;
  return [
    ...top.map(([word, count]) => `${grouped(count).padStart(width)}  ${word}`),
    "",
    `${counted(words, "word")}, ${grouped(distinct)} distinct, in ${counted(files, "file")}`,
    `${sized(bytes)} in ${seconds.toFixed(2)} s on ${counted(workers, "worker")}: ` +
    `${sized(bytes / seconds)}/s`,
  ].join("\n");
}

/** A bar, or only the bytes so far where `total` is not known. */
export function formatProgress(bytes: number, total: number): string {
  if (!(total > 0)) return sized(bytes);
  const share = Math.min(bytes / total, 1);
  const bar = "#".repeat(Math.round(30 * share)).padEnd(30, "-");
  return `[${bar}] ${Math.floor(100 * share)}% of ${sized(total)}`;
}
