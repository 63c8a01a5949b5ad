const LF = 0x0a;
const CR = 0x0d;

export interface SplitterSettings {
  size: number;
  maxLineLength: number;
  /** Whether a chunk need last only until the next. It spares a file's size in garbage. */
  allowsReuse: boolean;
}

/** Regroups bytes into chunks that end at a line end. */
export class LineSplitter {
  readonly #size: number;
  readonly #maxLineLength: number;
  readonly #describeOffset: (offset: number) => string;
  /** The memory of every chunk, if it may be reused. */
  #reused: Uint8Array | undefined;
  /** Holds a copy of what is not yet in a chunk, since a source may reuse its own buffer. */
  #buffer = new Uint8Array();
  #length = 0;
  /** Where the buffer's last, unfinished line starts. */
  #lineStart = 0;
  /** How many bytes came before the buffer's. */
  #offset = 0;

  constructor(
    { size, maxLineLength, allowsReuse }: SplitterSettings,
    describeOffset: (offset: number) => string,
  ) {
    this.#size = size;
    this.#maxLineLength = maxLineLength;
    this.#describeOffset = describeOffset;
    if (allowsReuse) this.#reused = new Uint8Array();
  }

  /** Yields the chunks that `bytes` completes. Only one that is a single line exceeds the size. */
  *push(bytes: Uint8Array): Generator<Uint8Array> {
    while (bytes.length > 0 && this.#length + bytes.length >= this.#size) {
      const room = Math.max(this.#size - this.#length, 0);
      let end = bytes.subarray(0, room).lastIndexOf(LF) + 1;
      if (end === 0 && this.#lineStart > 0) {
        yield this.#takeChunk(this.#lineStart);
        continue;
      }
      end ||= bytes.indexOf(LF, room) + 1;
      if (end === 0) break;
      yield this.#takeChunk(this.#length, bytes.subarray(0, end));
      bytes = bytes.subarray(end);
    }
    this.#keep(bytes);
  }

  /** Yields what is left. */
  *end(): Generator<Uint8Array> {
    if (this.#length > 0) yield this.#takeChunk(this.#length);
  }

  /** Makes a chunk of the buffer's first `count` bytes and `rest`. */
  #takeChunk(count: number, rest: Uint8Array = new Uint8Array()): Uint8Array {
    const chunk = this.#allocate(count + rest.length);
    chunk.set(this.#buffer.subarray(0, count));
    chunk.set(rest, count);
    this.#checkLines(chunk, 0);
    this.#buffer.copyWithin(0, count, this.#length);
    this.#length -= count;
    this.#lineStart = 0;
    this.#offset += chunk.length;
    return chunk;
  }

  #allocate(length: number): Uint8Array {
    if (this.#reused === undefined) return new Uint8Array(length);
    if (length > this.#reused.length) this.#reused = new Uint8Array(length);
    return this.#reused.subarray(0, length);
  }

  #keep(bytes: Uint8Array): void {
    const length = this.#length + bytes.length;
    if (length > this.#buffer.length) {
      const larger = new Uint8Array(Math.max(length, this.#buffer.length * 2));
      larger.set(this.#buffer.subarray(0, this.#length));
      this.#buffer = larger;
    }
    this.#buffer.set(bytes, this.#length);
    this.#checkLines(this.#buffer.subarray(0, length), this.#lineStart);
    const lastEnd = bytes.lastIndexOf(LF);
    if (lastEnd >= 0) this.#lineStart = this.#length + lastEnd + 1;
    this.#length = length;
  }

  /** Throws if a line from `start` on is too long. It jumps as far as a line may reach each time. */
  #checkLines(bytes: Uint8Array, start: number): void {
    while (bytes.length - start > this.#maxLineLength) {
      let reach = start + this.#maxLineLength;
      if (bytes[reach] === CR && ++reach === bytes.length) return;
      const end = bytes.lastIndexOf(LF, reach);
      if (end < start) {
        throw new RangeError(
          `Cannot read the line at ${this.#describeOffset(this.#offset + start)}: it is longer ` +
            `than maxLineLength, ${this.#maxLineLength} bytes (a line ends in LF or CRLF)`,
        );
      }
      start = end + 1;
    }
  }
}
