// A growable ring of records for any number of producers and consumers.
//
// Each end is claimed with one compare-and-swap, by one thread at a time, which copies its records
// and commits by publishing that end's cursor (as DPDK's rte_ring does in its head/tail-sync mode).
// So producers never wait for consumers, ranges are atomic, and a dead thread's operation has either
// happened or not. Overlapping claims would have to commit in order anyway, and one that a dead
// thread left could not be traced. Each end remembers how far the other had come, and reads its
// cursor again only on getting there. Growth claims both ends.
//
// That read takes a cache line from the other end, which then stalls. So an end that keeps catching
// up with a stream lingers for up to 4 µs before it looks again, and finds more to do when it does.

import { Futex, type Handle, Latch, pause, type Shared, WAITING } from "@interlock/sync/internal";
import { copyWords } from "../../codec/word_buffer.ts";
import { Memory } from "../memory/memory.ts";
import { PADDED } from "../records.ts";
import { assertNoTransaction } from "../transaction/transaction.ts";

// Words:
//   SIZE     how many words the ring has; it lies at the end of the buffer
//   GROWING  set while records are being moved
const SIZE = 1;
const GROWING = 2;
const TAIL = 16;
const HEAD = 52;
/** Where each end's words start. */
export const ENDS = { tail: TAIL, head: HEAD } as const;
/** The words before the ring's own, or before whatever its owner keeps there. */
export const RING_WORDS = 76;

// Words of each end; all but the first and the last two are read and written only under its claim:
//   LATCH     a latch
//   PASSED    the cursor, without its flags
//   POSITION  the word of the ring that this end has reached
//   NEXT      what POSITION becomes, written before the cursor is published
//   OTHER     the other end's cursor, when last read
//   FOUND     how many records that read let this end pass
//   ROOM      tail only: at least so many words are free
//   IS_CLOSED tail only: the cursor's CLOSED bit
//   CURSOR    bit 0 WAITING, bit 1 CLOSED, above them how many records have passed; the other end
//             polls it, so it has a cache line to itself
//   DRAINING  head only: set while a take removes all that there is. That comes before any add that
//             it missed, so the tail waits for it rather than find the ring full
const LATCH = 0;
const PASSED = 1;
const POSITION = 2;
const NEXT = 3;
const OTHER = 4;
const FOUND = 5;
const ROOM = 6;
const IS_CLOSED = 7;
const CURSOR = 20;
const DRAINING = 21;

const CLOSED = 2;
const FLAGS = CLOSED | WAITING;

/** The number of records from cursor `from` to cursor `to`, also after they have wrapped. */
function distance(from: number, to: number): number {
  return (to - from) >>> 2;
}

/** Records that write themselves into the ring. */
export interface RecordSource {
  /** Writes the first `count` of their words from index `to`, and any others from `restTo`. */
  copyTo(ring: Int32Array, to: number, count: number, restTo: number): void;
}

/** What a ring can add. */
export type RingSource = Int32Array | RecordSource;

/** Gets the records that are taken, in two pieces if they wrap around the ring's end. */
export interface RecordTarget {
  /** Copies `count` words from index `from` of the ring. */
  append(ring: Int32Array, from: number, count: number): void;
}

/** How a ring is set up. */
export interface RingOptions {
  /** The word at which it starts. */
  start: number;
  /** The words in each record, or 0 if each starts with its length. */
  width: number;
  /** The most records that it may hold. */
  capacity: number;
}

/** The ring, in the memory of `owner`. */
export class Ring {
  /** Woken by every `put`, and by `closeRing`. */
  readonly tail: Futex;
  /** Woken by every `take`, and by `closeRing`. */
  readonly head: Futex;
  /** Held by whoever adds, or closes it. */
  readonly tailLatch: Latch;
  /** The memory. */
  readonly memory: Memory;
  readonly #handle: Handle;
  readonly #words: Int32Array;
  readonly #headLatch: Latch;
  readonly #start: number;
  readonly #width: number;
  readonly #capacity: number;
  /** The end at which this view's last call caught up with the other, if any. */
  #caughtUp = 0;
  #pauses = 0;
  /** How many more quick calls this view's last one foresaw. They spare taking a latch in vain. */
  #quickPuts = 0;
  #quickTakes = 0;
  /** The cursor whose sleepers this view's last commit has yet to wake, if any. */
  #toWake: Futex | undefined;
  readonly #wake = (): void => {
    this.#toWake?.wake();
    this.#toWake = undefined;
  };

  /** A ring in zeroed memory needs no setting up. */
  constructor(owner: Shared, { start, width, capacity }: RingOptions) {
    this.#handle = owner.handle;
    this.memory = new Memory(owner);
    this.#words = this.memory.words;
    this.#start = start;
    this.#width = width;
    this.#capacity = Math.min(capacity, 2 ** 29);
    [this.tail, this.head] = [TAIL, HEAD]
      .map((end) => new Futex(owner.handle, this.#words, end + CURSOR));
    [this.tailLatch, this.#headLatch] = [TAIL, HEAD].map((end) =>
      new Latch(owner.handle, {
        words: this.#words,
        index: end + LATCH,
        isBroken: () => this.#words[GROWING] !== 0,
        repair: () => this.#repair(end),
        wake: this.#wake,
      })
    );
  }

  /** How many records it holds. */
  get size(): number {
    assertNoTransaction(this.#handle);
    return this.#headLatch.run(() =>
      distance(this.#words[HEAD + PASSED], this.tail.load() & ~FLAGS)
    );
  }

  /** Whether an empty ring would have room for `length` words. */
  couldHold(length: number): boolean {
    return this.#start + length <= this.memory.limit;
  }

  /** Adds `count` records of `length` words in all. False if they do not fit, or it is closed. */
  put(source: RingSource, length: number, count: number): boolean {
    assertNoTransaction(this.#handle);
    this.#backOff(TAIL);
    return this.tailLatch.call(this.#put, this, source, length, count);
  }

  #put(source: RingSource, length: number, count: number): boolean {
    const words = this.#words;
    if (words[TAIL + IS_CLOSED] !== 0) return false;
    const passed = words[TAIL + PASSED];
    let free = this.#capacity - distance(words[TAIL + OTHER], passed);
    if (free < count) {
      if (Atomics.load(words, HEAD + DRAINING) !== 0) this.#headLatch.run(() => {});
      words[TAIL + OTHER] = this.head.load() & ~FLAGS;
      free = words[TAIL + FOUND] = this.#capacity - distance(words[TAIL + OTHER], passed);
      if (free < count) return false;
    }
    if (words[TAIL + ROOM] < length && !this.#makeRoom(length)) return false;
    const ring = this.memory.current();
    const position = words[TAIL + POSITION];
    const first = Math.min(length, words[SIZE] - position);
    if (ArrayBuffer.isView(source)) {
      copyWords(source, 0, ring, this.#start + position, first);
      if (first < length) copyWords(source, first, ring, this.#start, length - first);
    } else source.copyTo(ring, this.#start + position, first, this.#start);
    words[TAIL + ROOM] -= length;
    this.#commit(TAIL, count, length);
    this.#quickPuts = Math.min(free - count - 1, words[TAIL + ROOM]);
    if (free === 1) this.#catchUp(TAIL);
    return true;
  }

  /** Takes up to `max` records, to `target` or nowhere, and gives how many. With `keep` they stay. */
  take(target: RecordTarget | undefined, max: number, keep = false): number {
    assertNoTransaction(this.#handle);
    this.#backOff(HEAD);
    return this.#headLatch.call(this.#take, this, target, max, keep);
  }

  #take(target: RecordTarget | undefined, max: number, keep: boolean): number {
    const words = this.#words;
    const passed = words[HEAD + PASSED];
    let available = distance(passed, words[HEAD + OTHER]), isDraining = false;
    if (available < max) {
      if ((available = this.#findRecords(passed)) === 0) return 0;
      isDraining = available < max && !keep;
      if (isDraining) {
        Atomics.store(words, HEAD + DRAINING, 1);
        available = this.#findRecords(passed);
      }
    }
    const count = Math.min(available, max);
    const ring = this.memory.current();
    const length = this.#width > 0 ? count * this.#width : this.#measure(ring, count);
    if (target !== undefined) this.#copyOut(ring, target, length);
    if (!keep) this.#commit(HEAD, count, length);
    if (isDraining) Atomics.store(words, HEAD + DRAINING, 0);
    this.#quickTakes = available - count - 1;
    if (available === 1) this.#catchUp(HEAD);
    return count;
  }

  /**
   * For records of one word: adds one, if this end already knows of room and its latch is free. Else
   * it does nothing, and `put` is needed. The last known place is also left to `put`, which decides
   * whether to back off after it.
   */
  tryPutWord(word: number): boolean {
    assertNoTransaction(this.#handle);
    return this.#quickPuts > 0 && this.tailLatch.tryCallQuickly(this.#putWord, this, word) === true;
  }

  #putWord(word: number): boolean {
    const words = this.#words;
    const free = this.#capacity - distance(words[TAIL + OTHER], words[TAIL + PASSED]);
    this.#quickPuts = Math.min(free - 1, words[TAIL + ROOM]) - 1;
    if (this.#quickPuts < 0 || words[TAIL + IS_CLOSED] !== 0) return false;
    this.memory.current()[this.#start + words[TAIL + POSITION]] = word;
    words[TAIL + ROOM]--;
    this.#commit(TAIL, 1, 1);
    return true;
  }

  /** As `take` of one, if this end already knows of more and its latch is free. Else it gives 0. */
  takeQuickly(target: RecordTarget): number {
    assertNoTransaction(this.#handle);
    if (this.#quickTakes <= 0) return 0;
    return this.#headLatch.tryCallQuickly(this.#take, this, target, 1, false) ?? 0;
  }

  /** As `tryPutWord`, in the place of `take`. */
  tryTakeWord(): number | undefined {
    assertNoTransaction(this.#handle);
    if (this.#quickTakes > 0) return this.#headLatch.tryCallQuickly(this.#takeWord, this);
  }

  #takeWord(): number | undefined {
    const words = this.#words;
    this.#quickTakes = distance(words[HEAD + PASSED], words[HEAD + OTHER]) - 2;
    if (this.#quickTakes < 0) return undefined;
    const word = this.memory.current()[this.#start + words[HEAD + POSITION]];
    this.#commit(HEAD, 1, 1);
    return word;
  }

  /** Reads the tail's cursor again, and gives how many records there are. */
  #findRecords(passed: number): number {
    const words = this.#words;
    words[HEAD + OTHER] = this.tail.load() & ~FLAGS;
    return words[HEAD + FOUND] = distance(passed, words[HEAD + OTHER]);
  }

  /** One record at a time is no stream, and neither is a backlog. */
  #catchUp(end: number): void {
    const found = this.#words[end + FOUND];
    if (found < 2 || found > Math.min(this.#capacity / 4, 256)) return;
    this.#caughtUp = end;
    this.#pauses = Math.min(found * 8, 128);
  }

  #backOff(end: number): void {
    if (this.#caughtUp === end) pause(this.#pauses);
    this.#caughtUp = 0;
  }

  /** Publishes that `count` records of `length` words have passed `end`. */
  #commit(end: number, count: number, length: number): void {
    const words = this.#words;
    const passed = words[end + PASSED] + (count << 2) | 0;
    const next = words[end + NEXT] = this.#wrap(words[end + POSITION] + length);
    const seen = Atomics.exchange(words, end + CURSOR, passed);
    words[end + POSITION] = next;
    words[end + PASSED] = passed;
    if (seen & WAITING) this.#toWake = end === TAIL ? this.tail : this.head;
  }

  #repair(end: number): void {
    const words = this.#words;
    const cursor = Atomics.load(words, end + CURSOR);
    if ((cursor & ~FLAGS) !== words[end + PASSED]) words[end + POSITION] = words[end + NEXT];
    words[end + PASSED] = cursor & ~FLAGS;
    words[end + IS_CLOSED] = cursor & CLOSED;
    words[end + ROOM] = words[GROWING] = 0;
    Atomics.store(words, end + DRAINING, 0);
  }

  #wrap(position: number): number {
    return position < this.#words[SIZE] ? position : position - this.#words[SIZE];
  }

  /** The words in the first `count` records. */
  #measure(ring: Int32Array, count: number): number {
    const position = this.#words[HEAD + POSITION];
    let length = 0;
    for (let i = 0; i < count; i++) {
      length += 1 + (ring[this.#start + this.#wrap(position + length)] & ~PADDED);
    }
    return length;
  }

  #copyOut(ring: Int32Array, target: RecordTarget, length: number): void {
    const position = this.#words[HEAD + POSITION];
    const first = Math.min(length, this.#words[SIZE] - position);
    target.append(ring, this.#start + position, first);
    if (first < length) target.append(ring, this.#start, length - first);
  }

  /** Works out ROOM again, and grows the ring if it is nearly full. Tells whether `length` fits. */
  #makeRoom(length: number): boolean {
    const words = this.#words;
    if (this.#width > 0) {
      const used = distance(this.head.load() & ~FLAGS, words[TAIL + PASSED]) * this.#width;
      words[TAIL + ROOM] = words[SIZE] - used;
      if (words[TAIL + ROOM] >= length) return true;
    }
    return this.#headLatch.run(() => {
      const size = words[SIZE];
      const gap = words[TAIL + POSITION] - words[HEAD + POSITION];
      const isEmpty = words[TAIL + PASSED] === words[HEAD + PASSED];
      const used = isEmpty ? 0 : gap > 0 ? gap : gap + size;
      const needed = used + length;
      // Small rings double, to stay away from the other end. Large ones grow by a quarter.
      // An even size keeps records aligned as they wrap.
      const roomy = needed < 2 ** 16 ? needed * 2 : needed * 1.25 + 2 & ~1;
      if (needed > size * 0.8 && this.couldHold(needed)) {
        this.#grow(Math.min(roomy, this.memory.limit - this.#start), used);
      }
      words[TAIL + ROOM] = words[SIZE] - used;
      return words[TAIL + ROOM] >= length;
    });
  }

  #grow(newSize: number, used: number): void {
    const words = this.#words;
    const size = words[SIZE];
    if (newSize <= size) return;
    this.memory.ensure(this.#start + newSize);
    // Only `copyWithin` may throw until it is cleared, and then before it has moved anything.
    words[GROWING] = 1;
    const head = words[HEAD + POSITION];
    if (head + used > size) {
      const from = this.#start + head;
      this.memory.words.copyWithin(from + newSize - size, from, this.#start + size);
      words[HEAD + POSITION] = head + newSize - size;
    } else words[TAIL + POSITION] = head + used;
    words[SIZE] = newSize;
    words[GROWING] = 0;
  }
}

// These are no methods, so that a bundle has them only if one of its rings can be closed.

/** Whether `closeRing` was called. */
export function isRingClosed({ tail }: Ring): boolean {
  return (tail.load() & CLOSED) !== 0;
}

/** Refuses all later `put`s. The first call runs `prepare`, before anyone sees the ring closed. */
export function closeRing({ tail, head, tailLatch, memory }: Ring, prepare: () => void): void {
  const { words } = memory;
  tailLatch.run(() => {
    if (words[TAIL + IS_CLOSED] !== 0) return;
    prepare();
    Atomics.store(words, TAIL + CURSOR, words[TAIL + PASSED] | CLOSED);
    words[TAIL + IS_CLOSED] = 1;
  }, () => {
    tail.wake();
    // Producers sleep on the head's word. It changes for good: this bit goes only when it advances.
    Atomics.or(words, HEAD + CURSOR, CLOSED);
    head.wake();
  });
}
