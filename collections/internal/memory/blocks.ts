// The blocks of a `BufferPool`: a list of the free ones, and a ticket for each.

import {
  assertInteger,
  assertOptions,
  Futex,
  HEADER_WORDS,
  Latch,
  type Layout,
  MAX_INT32,
  settingsOf,
  type Shared,
  weighBuffer,
  wordsOf,
} from "@interlock/sync/internal";

// Words:
//   LATCH     held to change the list, which one write of FIRST commits
//   FIRST     the first free block, or `count` if there is none
//   RETURNED  renters sleep here
//   ROWS      two words for each block, and then the blocks, each from the start of a cache line:
//     SKIP    how many blocks lie between this and the next free one, so zeroed memory lists them all
//     TICKET  the block's latest ticket, negated once it is claimed; 0 before the first
//
// A ticket is `count` times a serial number, plus the block.
const LATCH = 0;
const FIRST = 1;
const RETURNED = 2;
const ROWS = 4;
const SKIP = 0;
const TICKET = 1;

const LINE_BYTES = 64;
const MOST_BLOCKS = 2 ** 20;
const MOST_BYTES = 2 ** 31;

interface Settings {
  blockSize: number;
  count: number;
  /** The first serial number. It is random, so that another pool's tickets are unlikely to fit. */
  serial: number;
}

function toLines(bytes: number): number {
  return Math.ceil(bytes / LINE_BYTES) * LINE_BYTES;
}

function lastSerial(count: number): number {
  return Math.floor(MAX_INT32 / count) - 1;
}

function startOf(block: number, { blockSize, count }: Omit<Settings, "serial">): number {
  return toLines((ROWS + count * 2) * 4) + block * toLines(blockSize);
}

/** Checks a pool's options, and gives its layout. */
export function blocksLayout(options: Omit<Settings, "serial">): Layout {
  assertOptions(options);
  const { blockSize, count } = options;
  assertInteger(blockSize, "blockSize", [1]);
  assertInteger(count, "count", [1, MOST_BLOCKS]);
  if (toLines(blockSize) * count > MOST_BYTES) {
    throw new RangeError(
      `Cannot create a BufferPool: ${count} blocks of ${blockSize} bytes are over 2 GiB`,
    );
  }
  const serial = 1 + Math.floor(Math.random() * lastSerial(count));
  const settings: Settings = { blockSize, count, serial };
  return { words: startOf(count, settings) / 4, settings };
}

/** Blocks are known by their index. */
export class Blocks {
  /** Woken whenever a block comes back. */
  readonly returned: Futex;
  readonly #settings: Settings;
  readonly #words: Int32Array;
  readonly #latch: Latch;
  readonly #views: Uint8Array[] = [];

  constructor(owner: Shared) {
    weighBuffer(owner.handle);
    const words = this.#words = wordsOf(owner);
    this.#settings = settingsOf(owner);
    this.#latch = new Latch(owner.handle, { words, index: LATCH });
    this.returned = new Futex(owner.handle, words, RETURNED);
  }

  /** The sizes, and how many blocks are free. */
  get state(): { blockSize: number; count: number; available: number } {
    const { blockSize, count } = this.#settings;
    let available = 0;
    this.#latch.run(() => {
      for (let block = this.#words[FIRST]; block < count; block = this.#after(block)) available++;
    });
    return { blockSize, count, available };
  }

  /** The block's memory. */
  bytesOf(block: number): Uint8Array {
    return this.#views[block] ??= new Uint8Array(
      this.#words.buffer,
      HEADER_WORDS * 4 + startOf(block, this.#settings),
      this.#settings.blockSize,
    );
  }

  /** Takes a free block, if there is one: the last to come back, which may still be in a cache. */
  take(): number | undefined {
    return this.#latch.run(() => {
      const block = this.#words[FIRST];
      if (block >= this.#settings.count) return undefined;
      this.#words[FIRST] = this.#after(block);
      return block;
    });
  }

  /** Frees a block. `onFreed` runs exactly if that takes effect, even if this then throws. */
  release(block: number, onFreed: () => void): void {
    this.#latch.run(() => {
      onFreed();
      this.#words[ROWS + block * 2 + SKIP] = this.#words[FIRST] - block - 1;
      this.#words[FIRST] = block;
    }, () => this.returned.notify());
  }

  /** A new ticket for a block that this thread has. */
  issue(block: number): number {
    const { count, serial } = this.#settings, index = ROWS + block * 2 + TICKET;
    const last = -Atomics.load(this.#words, index);
    const next = last === 0 ? serial : (last - block) / count % lastSerial(count) + 1;
    return Atomics.store(this.#words, index, next * count + block);
  }

  /** The ticket's block, unless the ticket is spent or was never issued. */
  redeem(ticket: number): number | undefined {
    const block = ticket % this.#settings.count, index = ROWS + block * 2 + TICKET;
    if (Atomics.compareExchange(this.#words, index, ticket, -ticket) === ticket) return block;
  }

  #after(block: number): number {
    return block + 1 + this.#words[ROWS + block * 2 + SKIP];
  }
}
