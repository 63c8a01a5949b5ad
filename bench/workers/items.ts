export interface Row {
  id: number;
  name: string;
  score: number;
}

const NAMES = Array.from({ length: 64 }, (_, i) => `player-${i}`);

export function makeRow(id: number): Row {
  return { id, name: NAMES[id & 63], score: id + 0.5 };
}
