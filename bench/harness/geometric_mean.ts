import type { Case, Outcome } from "./results.ts";

/**
 * Returns the comparisons, which have the same contenders, followed by a case that shows the
 * geometric mean of their ratios. That runs any of them that a filter has left out.
 */
export function withGeometricMean(name: string, comparisons: Case[]): Case[] {
  const outcomes: Outcome[] = [];
  const recorded = comparisons.map(({ name, run }, i): Case => ({
    name,
    run: async (rounds) => outcomes[i] ??= await run(rounds),
  }));
  return [...recorded, {
    name,
    async run(rounds) {
      for (const { run } of recorded) await run(rounds);
      const peers = outcomes.flatMap((it) => "speeds" in it ? it.speeds.slice(1) : []);
      const figures = [...new Set(peers.map(({ name }) => name))].map((name) => {
        const ratios = peers.filter((peer) => peer.name === name).map(({ ratio }) => ratio!);
        const value = ratios.reduce((product, ratio) => product * ratio) ** (1 / ratios.length);
        return { label: `beside ${name}`, value, unit: "times" };
      });
      return { figures };
    },
  }];
}
