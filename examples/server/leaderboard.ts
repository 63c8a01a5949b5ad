// Each player's score, and the players in order of score. A transaction keeps the two in step.

import {
  codec,
  ConcurrentDictionary,
  ConcurrentSortedDictionary,
  transact,
} from "@interlock/collections";

export interface Leaderboard {
  scores: ConcurrentDictionary<string, number>;
  /** The keys are [-score, player], so the best come first, and equals by name. */
  ranking: ConcurrentSortedDictionary<[number, string], true>;
}

export function createLeaderboard(): Leaderboard {
  return {
    scores: new ConcurrentDictionary({ key: codec.string, value: codec.float64 }),
    ranking: new ConcurrentSortedDictionary({ key: codec.tuple([codec.float64, codec.string]) }),
  };
}

/** Returns the player's new score. */
export function addPoints(
  { scores, ranking }: Leaderboard,
  player: string,
  points: number,
): number {
  return transact([scores, ranking], () => {
    const old = scores.get(player) ?? 0, score = old + points;
    scores.set(player, score);
    ranking.delete([-old, player]);
    ranking.set([-score, player], true);
    return score;
  });
}

export function best({ ranking }: Leaderboard, limit: number): { player: string; score: number }[] {
  return ranking.range({ limit }).map(([[negated, player]]) => ({ player, score: -negated }));
}
