/** Byte-order marks. That of UTF-32LE starts with that of UTF-16LE, so it comes first. */
const MARKS = [
  { encoding: "UTF-8", bytes: [0xef, 0xbb, 0xbf] },
  { encoding: "UTF-32", bytes: [0xff, 0xfe, 0, 0] },
  { encoding: "UTF-32", bytes: [0, 0, 0xfe, 0xff] },
  { encoding: "UTF-16LE", bytes: [0xff, 0xfe] },
  { encoding: "UTF-16BE", bytes: [0xfe, 0xff] },
];

/** How many bytes of UTF-16 to convert at once, so that a huge piece makes no huge string. */
const CONVERSION_SIZE = 64 * 1024;

/** Drops a text's byte-order mark, and turns UTF-16 that has one into UTF-8. The rest is untouched. */
export class Transcoder {
  /** The first bytes, for as long as they could be the start of a mark. */
  #head: number[] | undefined = [];
  #markLength = 0;
  #utf16: TextDecoder | undefined;

  /** Names a place in the output, so that it can be found in the input if possible. */
  describeOffset(offset: number): string {
    return this.#utf16
      ? `byte ${offset} of the text as UTF-8`
      : `byte ${offset + this.#markLength}`;
  }

  *push(bytes: Uint8Array): Generator<Uint8Array> {
    let at = 0;
    while (this.#head && at < bytes.length) {
      const head = this.#head;
      head.push(bytes[at++]);
      const isOpen = MARKS.some((mark) =>
        mark.bytes.length > head.length && startsWith(mark.bytes, head)
      );
      if (!isOpen) yield* this.#readMark(head);
    }
    yield* this.#convert(bytes.subarray(at));
  }

  *end(): Generator<Uint8Array> {
    if (this.#head) yield* this.#readMark(this.#head);
    if (this.#utf16) yield fromUtf16(this.#utf16, undefined);
  }

  *#readMark(head: number[]): Generator<Uint8Array> {
    const mark = MARKS.find(({ bytes }) => startsWith(head, bytes));
    if (mark?.encoding === "UTF-32") {
      throw new TypeError("Cannot read lines: the text is UTF-32, so save it as UTF-8");
    }
    if (mark?.encoding.startsWith("UTF-16")) {
      this.#utf16 = new TextDecoder(mark.encoding, { fatal: true, ignoreBOM: true });
    }
    this.#head = undefined;
    this.#markLength = mark?.bytes.length ?? 0;
    yield* this.#convert(Uint8Array.from(head.slice(this.#markLength)));
  }

  *#convert(bytes: Uint8Array): Generator<Uint8Array> {
    if (this.#utf16 === undefined) return yield bytes;
    for (let at = 0; at < bytes.length; at += CONVERSION_SIZE) {
      // A copy, since browsers do not decode shared memory.
      yield fromUtf16(this.#utf16, bytes.slice(at, at + CONVERSION_SIZE));
    }
  }
}

function startsWith(bytes: number[], start: number[]): boolean {
  return start.every((byte, i) => bytes[i] === byte);
}

/** Without `bytes`, it checks that the text does not end within a character. */
function fromUtf16(decoder: TextDecoder, bytes: Uint8Array | undefined): Uint8Array {
  try {
    return new TextEncoder().encode(decoder.decode(bytes, { stream: bytes !== undefined }));
  } catch (cause) {
    throw new TypeError(
      "Cannot read lines: the text starts as UTF-16, but has half a character or is cut short",
      { cause },
    );
  }
}
