import { assertEquals } from "@std/assert";
import { baseCoderFor, coderFor, defineCustom } from "./spec.ts";
import { WordBuffer } from "./word_buffer.ts";

Deno.test("a base coder replaces each custom codec with its base, however deep it lies", () => {
  const doubled = defineCustom("spec_test.doubled", "int32", {
    encode: (n) => n * 2,
    decode: (n) => n / 2,
  });
  const boxed = defineCustom("spec_test.boxed", doubled, {
    encode: ({ n }) => n,
    decode: (n) => ({ n }),
  });
  const spec = ["struct", [["pair", ["tuple", [boxed, ["array", ["nullable", doubled]]]]]]];
  const buffer = new WordBuffer();
  coderFor(spec).write(buffer, { pair: [{ n: 1 }, [2, null]] });
  assertEquals(baseCoderFor(spec).read(buffer), { pair: [2, [4, null]] });
});
