export const KEYS = 100_000;
export const stringKeys = Array.from({ length: KEYS }, (_, i) => `key-${i}`);
export const stringValues = Array.from({ length: 2 * KEYS }, (_, i) => String(i));
