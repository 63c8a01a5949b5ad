/** `count` integers from 0 up to `limit`, the same on every run with that seed. */
export function randomIntegers(count: number, limit: number, seed = 1): Int32Array {
  let state = Math.imul(seed, 0x9e37_79b1) | 1;
  return new Int32Array(count).map(() => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % limit;
  });
}
