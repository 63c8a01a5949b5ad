import { assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { Buffer } from "node:buffer";
import { withLineFeeds } from "./line_ends.ts";

async function converted(...texts) {
  const pieces = ReadableStream.from(texts.map((text) => Buffer.from(text)));
  return (await Array.fromAsync(withLineFeeds(pieces), String)).join("");
}

describe("withLineFeeds", () => {
  it("converts a text whose lines end in CR, and no other", async () => {
    assertEquals(await converted("a\rb", "\rc\r"), "a\nb\nc\n");
    assertEquals(await converted("a\r", "\nb\r\n"), "a\r\nb\r\n");
    assertEquals(await converted("a\0\r\0b\0"), "a\0\r\0b\0");
  });
});
