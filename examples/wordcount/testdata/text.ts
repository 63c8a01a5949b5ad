import * as fc from "fast-check";

/** Text made of what trips a word count: marks, sigmas, astral letters, odd separators. */
export const trickyText = fc.array(
  fc.constantFrom(
    ..."aaBe7éяЯΣΣΑİß中𝒳😀.,'’。<Ⓐ \n\u0301\u0338\u1100\u1161\u00a0\ufeff\ufffd",
    "constructor",
  ),
  { maxLength: 120, size: "max" },
).map((parts) => parts.join(""));

/** Yields `bytes` in pieces of `size`. */
export async function* inPieces(bytes: Uint8Array, size: number): AsyncGenerator<Uint8Array> {
  for (let start = 0; start < bytes.length; start += size) {
    yield bytes.subarray(start, start + size);
  }
}
