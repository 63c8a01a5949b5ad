import { CapacityError } from "../errors.ts";

/** The most words that a buffer, and so a value or a collection, can have: 2 GiB. */
export const MAX_WORDS = 2 ** 29;

const INITIAL_WORDS = 256;
/** The pool keeps so many buffers, of up to 4 MiB each. */
const MOST_POOLED = 8;
const MOST_POOLED_WORDS = 2 ** 20;

/** Up to here a loop beats `set` and its `subarray`. */
export const SHORT_COPY = 64;
/** Up to here it beats a copy that has to be aligned first. */
const SHORT_MISALIGNED_COPY = 256;
/** Small enough to stay in the first-level cache. */
const STAGING_WORDS = 4096;

/** A number, and the same memory as two words. V8 does not always inline `DataView.setFloat64`. */
export const float: Float64Array = new Float64Array(1);
export const halves: Int32Array = new Int32Array(float.buffer);

const pool: WordBuffer[] = [];
let staging: Int32Array | undefined;

/** Copies `count` words. */
export function copyWords(
  source: Int32Array,
  from: number,
  target: Int32Array,
  to: number,
  count: number,
): void {
  const isMisaligned = (from ^ to) & 1;
  if (count <= (isMisaligned ? SHORT_MISALIGNED_COPY : SHORT_COPY)) {
    for (let i = 0; i < count; i++) target[to + i] = source[from + i];
  } else if (isMisaligned) copyMisaligned(source, from, target, to, count);
  else target.set(count === source.length ? source : source.subarray(from, from + count), to);
}

/**
 * V8 copies to or from shared memory six times slower unless both sides are alike modulo 8 bytes.
 * Between private arrays it does not mind, so two copies by way of a third array are faster.
 */
function copyMisaligned(
  source: Int32Array,
  from: number,
  target: Int32Array,
  to: number,
  count: number,
): void {
  staging ??= new Int32Array(STAGING_WORDS + 1);
  const offset = (source.buffer instanceof ArrayBuffer ? to : from) & 1;
  for (let done = 0; done < count; done += STAGING_WORDS) {
    const length = Math.min(count - done, STAGING_WORDS);
    staging.set(source.subarray(from + done, from + done + length), offset);
    target.set(staging.subarray(offset, offset + length), to + done);
  }
}

/** What a decoder throws for words that no encoder wrote. */
export function damaged(reason: string): TypeError {
  return new TypeError(`Cannot decode the value: its data is damaged (${reason})`);
}

/**
 * The steps by which values that are equal by content become the same words (canonical.ts).
 *
 * @internal
 */
export interface CanonicalForm {
  /** Returns the string to write in the place of one that is a value. */
  text(buffer: WordBuffer, text: string): string;
  /** Returns `value`, but the same zero for both, and the same NaN for all. */
  float(buffer: WordBuffer, value: number): number;
  /** Returns `view`, or a copy with `float` applied to its elements. */
  view(buffer: WordBuffer, view: ArrayBufferView): ArrayBufferView;
  /** Sorts them in place. */
  sortNames(buffer: WordBuffer, names: string[]): void;
  /** Sorts the members that end the buffer, each of which begins at one of `starts`. */
  sortMembers(buffer: WordBuffer, starts: number[]): void;
}

/**
 * Private words that a value is written to or read from. Codecs work on these alone, so that no
 * getter or custom codec runs under a latch, and no decoder sees memory that is changing.
 *
 * @internal
 */
export class WordBuffer {
  /** The storage, which `reserve` may replace. */
  words: Int32Array<ArrayBuffer> = new Int32Array(INITIAL_WORDS);
  /** The same storage, as bytes. */
  bytes: Uint8Array<ArrayBuffer> = new Uint8Array(this.words.buffer);
  /** The same storage, for floats, which need not be aligned. */
  view: DataView<ArrayBuffer> = new DataView(this.words.buffer);
  /** The same storage, for making views, which is quicker from this than by `subarray`. */
  storage: ArrayBuffer = this.words.buffer;
  /** How many words are written. */
  length = 0;
  /** The next word to read. */
  position = 0;
  /** Free for the buffer's user: a count of items, say. */
  tag = 0;
  /** If set, values that are equal by content are written as the same words, by these steps. */
  canonical: CanonicalForm | undefined;
  /** The canonical form would not decode to the very value that was written. */
  altered = false;
  /** Gets each object that `codec.any` is about to write, and may refuse it. */
  checkObject: ((value: object) => void) | undefined;

  /** The current text block, or `undefined` outside a value that has any (text_blocks.ts). */
  textBlock: string | undefined;
  /** While writing: the blocks that are full. */
  fullBlocks: string[] | undefined;
  /** While reading: how many code units of the current block are used. */
  textOffset = 0;
  /** While reading: the word at which the next block starts. */
  nextBlock = 0;
  /** What `bytesFrom` has made for the first words. */
  #tails: Uint8Array[] = [];

  /**
   * An empty buffer. Buffers are pooled, not global, because a getter may use another collection.
   */
  static rent(): WordBuffer {
    return pool.pop() ?? new WordBuffer();
  }

  /** Returns the buffer to the pool. Leaving that out, as after an error, costs only its reuse. */
  release(): void {
    if (this.words.length > MOST_POOLED_WORDS || pool.length >= MOST_POOLED) return;
    this.length = this.position = this.tag = 0;
    pool.push(this);
  }

  /** Makes room for `count` more words. */
  reserve(count: number): void {
    if (this.length + count > this.words.length) this.#grow(this.length + count);
  }

  #grow(needed: number): void {
    if (needed > MAX_WORDS) throw new CapacityError("Cannot encode the value: it is over 2 GiB");
    const size = Math.min(Math.max(needed + INITIAL_WORDS, this.words.length * 2), MAX_WORDS);
    let words: Int32Array<ArrayBuffer>;
    try {
      words = new Int32Array(size);
    } catch (cause) {
      throw new CapacityError("Cannot copy the value: the process is out of memory", { cause });
    }
    words.set(this.words.subarray(0, this.length));
    const bytes = new Uint8Array(words.buffer), view = new DataView(words.buffer);
    this.#tails = [];
    this.storage = words.buffer;
    this.words = words;
    this.bytes = bytes;
    this.view = view;
  }

  /** The bytes from word `index` to the end. A view costs as much to make as 50 bytes to encode. */
  bytesFrom(index: number): Uint8Array {
    if (index >= INITIAL_WORDS) return this.bytes.subarray(index * 4);
    return this.#tails[index] ??= this.bytes.subarray(index * 4);
  }

  /** Appends a word. */
  write(word: number): void {
    if (this.length === this.words.length) this.#grow(this.length + 1);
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
    this.reserve(2);
    float[0] = this.canonical?.float(this, value) ?? value;
    this.words[this.length++] = halves[0];
    this.words[this.length++] = halves[1];
  }

  /** Appends room for `size` bytes, padded with zeros, and returns its index in `bytes`. */
  allocateBytes(size: number): number {
    const count = Math.ceil(size / 4), start = this.length * 4;
    this.reserve(count);
    this.length += count;
    if (count > 0) this.words[this.length - 1] = 0;
    return start;
  }

  /** Appends a count of bytes, then the bytes. */
  writeBytes(bytes: Uint8Array): void {
    this.write(bytes.length);
    const start = this.allocateBytes(bytes.length);
    this.bytes.set(bytes, start);
  }

  /** Moves past `count` words, and returns the index of the first. */
  skip(count: number): number {
    const start = this.position;
    if (count < 0 || start + count > this.length) throw damaged("it ends too soon");
    this.position = start + count;
    return start;
  }

  /** Moves past `size` bytes and their padding, and returns their index in `bytes`. */
  skipBytes(size: number): number {
    return this.skip(Math.ceil(size / 4)) * 4;
  }

  /** Reads a word. */
  read(): number {
    if (this.position >= this.length) throw damaged("it ends too soon");
    return this.words[this.position++];
  }

  /** Returns `count`, which is of things that follow and take at least a word each. */
  checkCount(count: number): number {
    if (count < 0 || count > this.length - this.position) throw damaged("a count is too large");
    return count;
  }

  /** Reads what `writeFloat` wrote. */
  readFloat(): number {
    return this.view.getFloat64(this.skip(2) * 4, true);
  }

  /** Reads what `writeBytes` wrote, into an array buffer of its own. */
  readBytes(): Uint8Array<ArrayBuffer> {
    const size = this.read() >>> 0, start = this.skipBytes(size);
    // Unlike `slice`, this does not zero the new memory first.
    return new Uint8Array(this.bytes.subarray(start, start + size));
  }

  /** Whether the first `count` words are also those of `words` from index `from`. */
  matches(words: Int32Array, from: number, count: number): boolean {
    const own = this.words;
    for (let i = 0; i < count; i++) if (own[i] !== words[from + i]) return false;
    return true;
  }
}
