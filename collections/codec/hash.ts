/** The secret of one table's hash. */
export type Seed = readonly [number, number];

/** A seed that no one can guess. */
export function randomSeed(): Seed {
  const [a, b] = crypto.getRandomValues(new Int32Array(2));
  return [a, b];
}

/** A hash of the first `count` words, whose collisions cannot be chosen without the seed. */
export function hashWords(words: Int32Array, count: number, k0: number, k1: number): number {
  // One word is only permuted, so no two collide, and the seed decides which share their low bits.
  return count === 1 ? mix(mix(words[0] ^ k0) + k1 | 0) : halfSipHash(words, count, k0, k1);
}

/** The one word that has this hash. */
export function wordWithHash(hash: number, seed: Seed): number {
  return unmix(unmix(hash) - seed[1] | 0) ^ seed[0];
}

/** MurmurHash3's finalizer: a permutation in which each bit changes half of the others. */
function mix(word: number): number {
  word = Math.imul(word ^ word >>> 16, 0x85ebca6b);
  word = Math.imul(word ^ word >>> 13, 0xc2b2ae35);
  return word ^ word >>> 16;
}

/** Undoes `mix`. Its factors are the inverses of those, modulo 2 to the 32nd. */
function unmix(word: number): number {
  word = Math.imul(word ^ word >>> 16, 0x7ed1b41d);
  word = Math.imul(word ^ word >>> 13 ^ word >>> 26, 0xa5cb9243);
  return word ^ word >>> 16;
}

/**
 * HalfSipHash-1-3 (Aumasson and Bernstein). Faster hashes of several words, such as MurmurHash,
 * have collisions that hold for every seed, so chosen keys could make a table slow.
 */
function halfSipHash(words: Int32Array, count: number, k0: number, k1: number): number {
  let v0 = k0, v1 = k1, v2 = k0 ^ 0x6c796765, v3 = k1 ^ 0x74656462;
  // A round for each word, one for the length, and three to finish.
  for (let i = 0; i < count + 4; i++) {
    const word = i < count ? words[i] : i === count ? count << 26 : 0;
    if (i === count + 1) v2 ^= 0xff;
    v3 ^= word;
    v0 = v0 + v1 | 0;
    v1 = (v1 << 5 | v1 >>> 27) ^ v0;
    v0 = v0 << 16 | v0 >>> 16;
    v2 = v2 + v3 | 0;
    v3 = (v3 << 8 | v3 >>> 24) ^ v2;
    v0 = v0 + v3 | 0;
    v3 = (v3 << 7 | v3 >>> 25) ^ v0;
    v2 = v2 + v1 | 0;
    v1 = (v1 << 13 | v1 >>> 19) ^ v2;
    v2 = v2 << 16 | v2 >>> 16;
    v0 ^= word;
  }
  return v1 ^ v3;
}
