/** Text that sorts as its number does. It is made on each use, as a caller's keys would be. */
export function textKey(index: number): string {
  return `user:${10_000_000 + index}`;
}

/** The entries in each range. */
export const RANGE = 100;

/** Writes return without waiting for the disk, which ours do not either. */
export const LMDB_OPTIONS = { noSync: true, useWritemap: true, mapSize: 2 ** 30 };
