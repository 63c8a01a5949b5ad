import { assertEquals } from "@std/assert";
import { copyWords } from "./word_buffer.ts";

Deno.test("copyWords copies just its range, at every length where its method changes", () => {
  const LENGTH = 9000;
  const shared = () => new Int32Array(new SharedArrayBuffer(LENGTH * 4));
  const unshared = () => new Int32Array(LENGTH);
  for (const [source, target] of [[shared(), unshared()], [unshared(), shared()]]) {
    source.forEach((_, i) => source[i] = i + 1);
    for (const count of [0, 1, 64, 65, 256, 257, 4096, 4097, 8193]) {
      for (const [from, to] of [[0, 0], [0, 1], [1, 0], [3, 5]]) {
        copyWords(source, from, target.fill(0), to, count);
        const expected = (i) => i >= to && i < to + count ? from + i - to + 1 : 0;
        assertEquals(target.findIndex((word, i) => word !== expected(i)), -1, `${count} words`);
      }
    }
  }
});
