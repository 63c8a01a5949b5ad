import { CapacityError } from "../errors.ts";

/** The most words that a buffer, and so a value or a collection, can have: 2 GiB. */
export const MAX_WORDS = 2 ** 29;

const SMALL = 256;
const MOST_KEPT = 2 ** 18;
const SHORT_COPY = 24;

const float = new Float64Array(1);
const halves = new Int32Array(float.buffer);
const spares: WordBuffer[] = [];

/** Copies `count` words. A loop beats `set` and its `subarray` on the few that most values have. */
export function copyWords(
  source: Int32Array,
  from: number,
  target: Int32Array,
  to: number,
  count: number,
): void {
  if (count <= SHORT_COPY) { for (let i = 0; i < count; i++) target[to + i] = source[from + i]; }
  else target.set(count === source.length ? source : source.subarray(from, from + count), to);
}

/** The number that `writeFloat` wrote at `index`. */
export function floatAt(words: Int32Array, index: number): number {
  halves[0] = words[index];
  halves[1] = words[index + 1];
  return float[0];
}

/** What a decoder throws for words that no encoder wrote. */
export function damaged(reason: string): TypeError {
  return new TypeError(`Cannot decode the value: its data is damaged (${reason})`);
}

/**
 * Private words that a value is written to or read from. Codecs work on buffers alone, so that no
 * getter or custom codec runs under a latch, and no decoder sees memory that is changing.
 *
 * @internal
 */
export class WordBuffer {
  /** The storage, which `reserve` may replace. */
  words: Int32Array<ArrayBuffer> = new Int32Array(SMALL);
  /** The same storage. */
  bytes: Uint8Array<ArrayBuffer> = new Uint8Array(this.words.buffer);
  /** How many words are written. */
  length = 0;
  /** The next word to read. */
  position = 0;
  /** Free for the buffer's user: a count of items, say. */
  tag = 0;
  /** Write values that are equal by content as the same words. */
  canonical = false;
  /** In canonical form, also fold the case of strings. */
  ignoreCase = false;
  /** The canonical form would not decode to the very value that was written. */
  altered = false;

  /** An empty buffer. Buffers are pooled, not global, because a getter may use another collection. */
  static rent(): WordBuffer {
    return spares.pop() ?? new WordBuffer();
  }

  /** Returns the buffer to the pool. Leaving that out, as after an error, costs only its reuse. */
  release(): void {
    if (this.words.length > MOST_KEPT || spares.length > 8) return;
    this.length = this.position = this.tag = 0;
    spares.push(this);
  }

  /** Makes room for `count` more words. */
  reserve(count: number): void {
    if (this.length + count > this.words.length) this.#grow(this.length + count);
  }

  #grow(needed: number): void {
    if (needed > MAX_WORDS) throw new CapacityError("Cannot encode the value: it is over 2 GiB");
    const size = Math.min(Math.max(needed + SMALL, this.words.length * 2), MAX_WORDS);
    let words: Int32Array<ArrayBuffer>;
    try {
      words = new Int32Array(size);
    } catch (cause) {
      throw new CapacityError("Cannot copy the value: the process is out of memory", { cause });
    }
    words.set(this.words.subarray(0, this.length));
    this.words = words;
    this.bytes = new Uint8Array(words.buffer);
  }

  /** Appends a word. */
  write(word: number): void {
    this.reserve(1);
    this.words[this.length++] = word;
  }

  /** Appends `count` words of `source`. */
  append(source: Int32Array, from: number, count: number): void {
    this.reserve(count);
    copyWords(source, from, this.words, this.length, count);
    this.length += count;
  }

  /** Appends a number, in two words. */
  writeFloat(value: number): void {
    float[0] = this.canonical ? this.canonicalFloat(value) : value;
    this.write(halves[0]);
    this.write(halves[1]);
  }

  /** One zero and one NaN. */
  canonicalFloat(value: number): number {
    if (Object.is(value, -0)) this.altered = true;
    return value === 0 ? 0 : Number.isNaN(value) ? NaN : value;
  }

  /** Appends a count of bytes, then the bytes, padded with zeros. */
  writeBytes(bytes: Uint8Array): void {
    const count = Math.ceil(bytes.length / 4);
    this.reserve(count + 1);
    this.words[this.length + count] = 0;
    this.words[this.length++] = bytes.length;
    this.bytes.set(bytes, this.length * 4);
    this.length += count;
  }

  /** Moves past `count` words, and gives the index of the first. */
  skip(count: number): number {
    const start = this.position;
    if (count < 0 || start + count > this.length) throw damaged("it ends too soon");
    this.position = start + count;
    return start;
  }

  /** Reads a word. */
  read(): number {
    return this.words[this.skip(1)];
  }

  /** Reads the number of things that follow, of at least a word each. */
  readCount(): number {
    const count = this.read();
    if (count < 0 || count > this.length - this.position) throw damaged("a count is too large");
    return count;
  }

  /** Reads what `writeFloat` wrote. */
  readFloat(): number {
    return floatAt(this.words, this.skip(2));
  }

  /** Reads what `writeBytes` wrote, into a buffer of its own. */
  readBytes(): Uint8Array<ArrayBuffer> {
    const size = this.read() >>> 0;
    const start = this.skip(Math.ceil(size / 4)) * 4;
    return this.bytes.slice(start, start + size);
  }

  /** Whether the first `count` words are also those of `words` from index `from`. */
  matches(words: Int32Array, from: number, count: number): boolean {
    const own = this.words;
    for (let i = 0; i < count; i++) if (own[i] !== words[from + i]) return false;
    return true;
  }

  /** Whether both buffers hold the same words. */
  equals(other: WordBuffer): boolean {
    return this.length === other.length && this.matches(other.words, 0, this.length);
  }
}
