import { lineChunks, parallelMap, pipeline } from "@interlock/pipeline";
import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { Buffer } from "node:buffer";
import { PassThrough, Readable } from "node:stream";
import { runInNewContext } from "node:vm";
import { rejectsWith } from "../testing/support.ts";
import { range, startPool } from "./testdata/support.ts";

const utf8 = (text) => new TextEncoder().encode(text);
const ENCODINGS = [
  utf8,
  (text) => utf8(`\ufeff${text}`),
  (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
];

/** Yields one buffer again and again, as a loop over `read` does. */
function* pieces(bytes, length) {
  const buffer = new Uint8Array(length);
  for (let at = 0; at < bytes.length; at += length) {
    const piece = bytes.subarray(at, at + length);
    buffer.set(piece);
    yield buffer.subarray(0, piece.length);
  }
}

async function texts(source, options = {}) {
  const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
  return (await Array.fromAsync(lineChunks(source, options))).map((chunk) => decoder.decode(chunk));
}

const text = fc.array(fc.constantFrom("a", "bcd", "é", "😀", "\n", "\r\n", "\u0a0a", "x\ufeff"), {
  maxLength: 60,
  size: "max",
}).map((parts) => parts.join(""));
const length = fc.integer({ min: 1, max: 30 });

describe("lineChunks", () => {
  it("yields the whole text in full chunks of whole lines, however it is encoded and cut", async () => {
    const check = async (text, encode, pieceLength, size) => {
      const chunks = await texts(pieces(encode(text), pieceLength), { size });
      assertEquals(chunks.join(""), text);
      chunks.forEach((chunk, i) => {
        const isOneLine = !chunk.slice(0, -1).includes("\n");
        assert(chunk !== "" && (utf8(chunk).length <= size || isOneLine));
        if (i === chunks.length - 1) return;
        assert(chunk.endsWith("\n"));
        assert(utf8(chunk + chunks[i + 1].match(/^[^\n]*\n?/)[0]).length >= size);
      });
    };
    const property = fc.asyncProperty(text, fc.constantFrom(...ENCODINGS), length, length, check);
    await fc.assert(property, { seed: 17, numRuns: 500 });
  });

  it("refuses exactly the texts with a line past maxLineLength, and names its offset", async () => {
    const check = async (text, pieceLength, size, maxLineLength) => {
      const lines = text.split(/(?<=\n)/);
      const bad = lines.findIndex((line) => utf8(line.replace(/\r?\n/, "")).length > maxLineLength);
      const run = texts(pieces(utf8(`\ufeff${text}`), pieceLength), { size, maxLineLength });
      if (bad < 0) return assertEquals((await run).join(""), text);
      const offset = 3 + utf8(lines.slice(0, bad).join("")).length;
      await assertRejects(() => run, RangeError, `at byte ${offset}:`);
    };
    await fc.assert(fc.asyncProperty(text, length, length, length, check), {
      seed: 17,
      numRuns: 500,
    });
  });

  it("yields chunks that stay whole on their way through a pool, or past plain stages", async () => {
    await using pool = await startPool(1);
    const text = range(3000).join("\n"), echo = pool.task("echo");
    const chunks = () => lineChunks(pieces(utf8(text), 100), { size: 30 });
    const runs = [
      parallelMap(chunks(), echo),
      pipeline(chunks()).filter(echo).toArray(),
      pipeline(chunks()).batch(5).flatMap(echo).toArray(),
    ];
    for (const run of runs) assertEquals(Buffer.concat(await run).toString(), text);
  });

  it("stops reading an endless line", async () => {
    const endless = new ReadableStream({ pull: (stream) => stream.enqueue(new Uint8Array(100)) });
    await assertRejects(() => texts(endless, { maxLineLength: 1000 }), RangeError, "byte 0");
    assertEquals(endless.locked, false);
  });

  it("reads streams of both kinds, one array of bytes, and bytes from another realm", async () => {
    const bytes = utf8("a\nb");
    const foreign = runInNewContext("[new Uint8Array([97, 10]), new Uint8Array([98]).buffer]");
    for (const source of [new Blob([bytes]).stream(), Readable.from([bytes]), bytes, foreign]) {
      assertEquals(await texts(source, { size: 2 }), ["a\n", "b"]);
    }
  });

  it("leaves bytes that are no UTF-8, or only the start of a mark, as they are", async () => {
    for (const bytes of [[0xef, 0xbb], [0xff], [0, 0, 0xfe, 10], [0xe9, 13, 0xe9]]) {
      const chunks = await pipeline(lineChunks(Uint8Array.from(bytes))).toArray();
      assertEquals(chunks, [Uint8Array.from(bytes)]);
    }
  });

  it("closes a source that is idle, or was never read", async () => {
    for (const signal of [AbortSignal.abort(), AbortSignal.timeout(5)]) {
      const idle = new PassThrough();
      await assertRejects(() => pipeline(lineChunks(idle), { signal }).toArray(), DOMException);
      assert(idle.destroyed);
    }
  });

  it("yields no half line when the source fails", async () => {
    async function* broken() {
      yield utf8("whole\nha");
      throw new DOMException("cut off", "NetworkError");
    }
    const seen = [];
    const flow = pipeline(lineChunks(broken(), { size: 6 }));
    await rejectsWith("NetworkError", flow.forEach((chunk) => seen.push(chunk)));
    assertEquals(seen, [utf8("whole\n")]);
  });

  it("names the cause of what it cannot read", async () => {
    await assertRejects(() => texts(["text"]), TypeError, "must yield bytes");
    await assertRejects(() => texts(Uint8Array.of(0xff, 0xfe, 0, 0, 97)), TypeError, "UTF-32");
    await assertRejects(() => texts(Uint8Array.of(0xff, 0xfe, 97)), TypeError, "cut short");
    assertThrows(() => lineChunks(5), TypeError, "the source");
    assertThrows(() => lineChunks([], { size: 0 }), RangeError, "size");
  });
});
