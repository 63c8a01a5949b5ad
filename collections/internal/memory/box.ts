// One value, replaced whole, with a count of the writes.
//
// A writer fills a new block, announces its version, and then links it with one write, all under
// the latch. A reader that already has the announced version needs no latch; any other takes the
// latch and reads the block's own. After a writer's death, the repair announces the block's version
// again.

import {
  assertOptions,
  Futex,
  type Handle,
  Latch,
  type Layout,
  settingsOf,
  type Shared,
} from "@interlock/sync/internal";
import { specOf } from "../../codec/codec.ts";
import { type Coder, encode, type Spec } from "../../codec/coder.ts";
import { coderFor, coderOf, shapesFor } from "../../codec/spec.ts";
import { copyWords, WordBuffer } from "../../codec/word_buffer.ts";
import type { ItemOptions } from "../collection.ts";
import { Heap, HEAP_WORDS } from "./heap.ts";
import { Memory, memoryLayout, wordLimit } from "./memory.ts";
import { assertNoTransaction } from "../transaction/transaction.ts";

// Words:
//   LATCH
//   BLOCK      the value's, or 0
//   ANNOUNCED  two words, low then high: the block's version, or the next during a write
//   CHANGED    those who wait for a write sleep here
//   OWNER_WORD
//   HEAP
const LATCH = 1;
const BLOCK = 2;
const ANNOUNCED = 3;
const CHANGED = 5;
/** A word that the box leaves to its owner. */
export const OWNER_WORD = 6;
const HEAP = 16;

// Words of a block:
//   VERSION  two words, low then high; the first value's is 1
//   TAG      that of the buffer that was stored
//   LENGTH   of the value, which follows
const VERSION = 0;
const TAG = 2;
const LENGTH = 3;
const VALUE = 4;

/**
 * The memory for a value of a fixed size: the least that a buffer has, and room for four copies.
 */
function bytesForWidth(width: number): number {
  return 1024 + 4 * width * 4;
}

/** The layout of an empty box. `extra` joins its settings. */
export function boxLayout(options: ItemOptions<unknown>, extra?: object): Layout {
  assertOptions(options);
  const value = specOf(options.codec), { width } = coderFor(value);
  const { maxBytes = width > 0 ? bytesForWidth(width) : undefined } = options;
  return {
    ...memoryLayout(wordLimit(maxBytes), HEAP + HEAP_WORDS),
    settings: { ...extra, value },
    parts: shapesFor(value),
  };
}

function versionOf(low: number, high: number): number {
  return high * 2 ** 32 + (low >>> 0);
}

/** The value of an object that was made with {@linkcode boxLayout}. */
export class Box<T> {
  readonly coder: Coder<T>;
  /** Woken after each write. */
  readonly changed: Futex;
  readonly #handle: Handle;
  readonly #memory: Memory;
  readonly #words: Int32Array;
  readonly #heap: Heap;
  readonly #latch: Latch;
  /** The latest version that this view has found under the latch. */
  #known = 0;
  #final: WordBuffer | undefined;

  constructor(owner: Shared) {
    const handle = this.#handle = owner.handle;
    const { words } = this.#memory = new Memory(owner);
    this.#words = words;
    this.#heap = new Heap(owner, this.#memory, HEAP);
    const repair = (): void => this.#announce(this.#heldVersion());
    this.#latch = new Latch(handle, { words, index: LATCH, repair });
    this.changed = new Futex(handle, words, CHANGED);
    this.coder = coderOf(owner, settingsOf<{ value: Spec }>(owner).value);
  }

  /** How many writes there have been. */
  get version(): number {
    assertNoTransaction(this.#handle);
    // The high word is written first, and a race on it can only lead to the latch.
    const announced = versionOf(Atomics.load(this.#words, ANNOUNCED), this.#words[ANNOUNCED + 1]);
    return announced === this.#known ? announced : this.#latch.run(() => this.#heldVersion());
  }

  /** The most words that its memory may have. */
  get limit(): number {
    return this.#memory.limit;
  }

  /** Fills an empty buffer with the value, which must be there, and returns its version. */
  copyTo(buffer: WordBuffer): number {
    return this.#latch.run(() => {
      const words = this.#memory.current(), block = words[BLOCK];
      buffer.append(words, block + VALUE, words[block + LENGTH]);
      buffer.tag = words[block + TAG];
      return this.#heldVersion();
    });
  }

  /** What was stored, if anything, in a box that is written only once. A view copies it once. */
  get final(): WordBuffer | undefined {
    if (this.version > 0 && this.#final === undefined) {
      const buffer = new WordBuffer();
      this.copyTo(buffer);
      this.#final = buffer;
    }
    return this.#final;
  }

  /** A copy of the value in `final`, if there is one. */
  readFinal(): T | undefined {
    const { final } = this;
    if (final === undefined) return undefined;
    final.position = 0;
    return this.coder.read(final);
  }

  /** Stores the value, unless the version is not `expected`. Tells whether it did. */
  write(value: T, expected?: number): boolean {
    const buffer = this.encode(value), isStored = this.store(buffer, expected);
    buffer.release();
    return isStored;
  }

  /** A rented buffer for `store`. */
  encode(value: T): WordBuffer {
    return encode(WordBuffer.rent(), this.coder, value, "value");
  }

  /** As `write`, for a value that is already on a buffer. */
  store(buffer: WordBuffer, expected?: number): boolean {
    assertNoTransaction(this.#handle);
    return this.#latch.run(() => {
      const version = this.#heldVersion();
      if (expected !== undefined && version !== expected) return false;
      this.#replace(buffer, version + 1);
      return true;
    }, (isStored) => isStored && this.changed.notify());
  }

  #replace(buffer: WordBuffer, version: number): void {
    const block = this.#heap.allocate(VALUE + buffer.length);
    if (block === 0) throw this.#memory.exhausted(buffer.length);
    const { words } = this.#memory, old = words[BLOCK];
    words[block + VERSION] = version | 0;
    words[block + VERSION + 1] = version / 2 ** 32 | 0;
    words[block + TAG] = buffer.tag;
    words[block + LENGTH] = buffer.length;
    copyWords(buffer.words, 0, words, block + VALUE, buffer.length);
    this.#announce(version);
    words[BLOCK] = block;
    this.#known = version;
    if (old !== 0) this.#heap.free(old);
  }

  #announce(version: number): void {
    this.#words[ANNOUNCED + 1] = version / 2 ** 32 | 0;
    Atomics.store(this.#words, ANNOUNCED, version | 0);
  }

  #heldVersion(): number {
    const words = this.#memory.current(), block = words[BLOCK];
    return this.#known = block && versionOf(words[block + VERSION], words[block + VERSION + 1]);
  }
}
