import { assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { Buffer } from "node:buffer";
import { followByteOrderMark, repairUtf8 } from "./encodings.ts";
import { inPieces } from "./testdata/text.ts";

const repaired = (bytes) => Buffer.from(repairUtf8(Buffer.from(bytes, "latin1"))).toString();

describe("followByteOrderMark", () => {
  it("gives the same UTF-8 for every encoding, however the bytes arrive", async () => {
    for (const text of ["", "a", "Grüße 𝒳 мир"]) {
      const utf16 = () => Buffer.from(`\ufeff${text}`, "utf16le");
      for (
        const bytes of [Buffer.from(text), Buffer.from(`\ufeff${text}`), utf16(), utf16().swap16()]
      ) {
        for (const size of [1, 2, 3, 100]) {
          const pieces = await Array.fromAsync(followByteOrderMark(inPieces(bytes, size)));
          assertEquals(Buffer.concat(pieces).toString(), text);
        }
      }
    }
  });
});

describe("repairUtf8", () => {
  it("reads Windows-1252, also where it happens to look like UTF-8", () => {
    assertEquals(repaired("c\x9cur f\xfcr \x84gro\xdf\x93"), "cœur für „groß“");
  });

  it("keeps the UTF-8 around a stray byte", () => {
    assertEquals(repaired("caf\xc3\xa9 fa\xe7ade \xd0\xbc\xd0\xb8\xd1\x80"), "café façade мир");
  });
});
