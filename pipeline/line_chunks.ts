import { assertInteger, assertOptions, describe, isArrayBuffer } from "@interlock/sync/internal";
import { LineSplitter, type SplitterSettings } from "./lines/line_splitter.ts";
import { Transcoder } from "./lines/transcoder.ts";
import { sourceFrom } from "./pipeline.ts";
import { openerOf, type Reader } from "./stages/sources.ts";
import { NONE } from "./stages/stage.ts";
import type { Source } from "./types.ts";

/** Large enough that handing a chunk to a worker costs little beside parsing it. */
const DEFAULT_SIZE = 64 * 1024;
const DEFAULT_MAX_LINE_LENGTH = 64 * 1024 * 1024;

/** The options of {@linkcode lineChunks}. */
export interface LineChunksOptions {
  /** The most bytes in a chunk, unless it is one longer line; 64 KiB by default. */
  size?: number;
  /** The most bytes in a line, without its end; 64 MiB by default. */
  maxLineLength?: number;
}

class ChunkReader implements Reader {
  isDone = false;
  readonly #pieces: Reader;
  readonly #transcoder = new Transcoder();
  readonly #splitter: LineSplitter;
  /** The chunks that the last piece has completed. */
  #chunks: Iterator<Uint8Array> | undefined;
  #isLastPiece = false;

  constructor(pieces: Reader, settings: SplitterSettings) {
    this.#pieces = pieces;
    this.#splitter = new LineSplitter(
      settings,
      (offset) => this.#transcoder.describeOffset(offset),
    );
  }

  poll(): unknown {
    while (true) {
      const next = this.#chunks?.next();
      if (next && !next.done) return next.value;
      this.isDone = this.#isLastPiece;
      if (this.isDone) return NONE;
      const piece = this.#pieces.poll();
      if (piece === NONE && !this.#pieces.isDone) return NONE;
      this.#isLastPiece = piece === NONE;
      this.#chunks = this.#isLastPiece
        ? this.#lastChunks()
        : this.#split(this.#transcoder.push(asBytes(piece)));
    }
  }

  close(reason: unknown): Promise<unknown> | void {
    return this.#pieces.close(reason);
  }

  *#split(text: Iterable<Uint8Array>): Generator<Uint8Array> {
    for (const bytes of text) yield* this.#splitter.push(bytes);
  }

  *#lastChunks(): Generator<Uint8Array> {
    yield* this.#split(this.#transcoder.end());
    yield* this.#splitter.end();
  }
}

/** Returns a plain `Uint8Array`, since some methods of Node's `Buffer` mean something else. */
function asBytes(piece: unknown): Uint8Array {
  if (ArrayBuffer.isView(piece)) {
    return new Uint8Array(piece.buffer, piece.byteOffset, piece.byteLength);
  }
  if (isArrayBuffer(piece)) return new Uint8Array(piece);
  throw new TypeError(
    `Cannot read lines from ${
      describe(piece)
    }: the source must yield bytes, so set no encoding on it`,
  );
}

/**
 * Regroups a stream of bytes into chunks of whole lines, so that workers can decode and parse them.
 * A line ends in LF or CRLF, which stays in the chunk; the last may have no end. A UTF-8 byte-order
 * mark is dropped, and UTF-16 with one becomes UTF-8. A line that is too long is a `RangeError`.
 *
 * @example
 * ```ts
 * import { lineChunks, pipeline } from "@interlock/pipeline";
 * import { assertEquals } from "@std/assert";
 *
 * const bytes = new Blob(["one\ntw", "o\nthree"]).stream();
 * const texts = await pipeline(lineChunks(bytes, { size: 10 }))
 *   .map((chunk) => new TextDecoder().decode(chunk))
 *   .toArray();
 * assertEquals(texts, ["one\ntwo\n", "three"]);
 * ```
 */
export function lineChunks(
  source: Source<Uint8Array> | Uint8Array,
  options: LineChunksOptions = {},
): AsyncIterable<Uint8Array> {
  assertOptions(options);
  const { size = DEFAULT_SIZE, maxLineLength = DEFAULT_MAX_LINE_LENGTH } = options;
  assertInteger(size, "size", [1]);
  if (maxLineLength !== Infinity) assertInteger(maxLineLength, "maxLineLength", [1]);
  const open = openerOf(ArrayBuffer.isView(source) ? [source] : source, "the source");
  return sourceFrom((listener) => {
    // The counts are of chunks, so a piece that is dropped on closing is not reported.
    const pieces = open({ ...listener, discard() {} });
    return new ChunkReader(pieces, {
      size,
      maxLineLength,
      allowsReuse: listener.allowsReuse ?? false,
    });
  });
}
