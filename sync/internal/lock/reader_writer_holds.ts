// Who holds a reader-writer lock. Nothing here waits or takes a latch.
//
// Each reading thread has a slot on a cache line of its own, so readers write to no common word,
// and a dead one's holds can be told from the rest. A reader marks its slot and then checks STATE;
// a writer changes STATE and then checks the slots; so one of them sees the other. After that the
// slot stays open, and reading is one atomic call to enter and one to leave, until a writer closes it.
//
// A writer that is closing slots holds nothing yet. Whoever replaces its id in STATE makes it start
// again, so it may give up or die at any step.
//
// Words:
//   STATE     bit 0 QUEUED: only the holder of the lock's latch may change the rest, which is one of
//               IDLE          no slot is open or held, and there is no upgrader
//               SHARED        there may be
//               CLOSING | id  as SHARED, and that writer is closing the slots
//               a mark        that thread is writing
//   UPGRADER  the mark of the thread with the upgradeable guard, or 0; it takes no slot
//   END       the end of the slots ever used
//
// A slot's words:
//   0      bit 0      OPEN: its thread may start to read without checking STATE
//          bit 1      HELD: it is reading; only that thread clears this, unless it is dead
//          bits 2-29  the thread's id; a slot that is neither open nor held is anyone's
//   EXTRA  the thread's read guards beyond the first

import { deathCount, HELD, holderOf, isDead, self } from "../shared/thread_registry.ts";
import { THREADS_PER_OBJECT, tooManyThreads } from "../wait/waiter_table.ts";

const STATE = 0;
const UPGRADER = 1;
const END = 2;
const LINE = 16;
const EXTRA = 1;

const QUEUED = 1;
const IDLE = 0;
const SHARED = 4;
const CLOSING = 1 << 30;
const OPEN = 1;

/** Their size. */
export const HOLDS_WORDS: number = LINE + THREADS_PER_OBJECT * LINE;

/** The holds on one reader-writer lock. */
export class ReaderWriterHolds {
  readonly #kind: string;
  readonly #words: Int32Array;
  readonly #onLeave: () => void;
  /** This thread's last slot. That is certain only while this view has a read guard out. */
  #slot = LINE;

  /** They start at word 0. `onLeave` is called after a reader has left a slot that a writer closed. */
  constructor(kind: string, words: Int32Array, onLeave: () => void) {
    this.#kind = kind;
    this.#words = words;
    this.#onLeave = onLeave;
  }

  /** The id of the thread that is writing, if any. */
  get writer(): number | undefined {
    const state = Atomics.load(this.#words, STATE);
    return state & HELD ? holderOf(state) : undefined;
  }

  /** The id of the live thread with the upgradeable guard, if any. */
  get upgrader(): number | undefined {
    const mark = Atomics.load(this.#words, UPGRADER);
    return mark === 0 || isDead(holderOf(mark)) ? undefined : holderOf(mark);
  }

  /** The read holds of all live threads. */
  get readCount(): number {
    let count = 0;
    for (let slot = LINE, end = this.#end(); slot < end; slot += LINE) {
      const seen = Atomics.load(this.#words, slot);
      if (seen & HELD && !isDead(holderOf(seen))) {
        count += 1 + Atomics.load(this.#words, slot + EXTRA);
      }
    }
    // A reader that is about to find the writer, and back out, has marked its slot too.
    return this.writer === undefined ? count : 0;
  }

  /** Whether this thread has a read hold. */
  get isReading(): boolean {
    return this.#find(~OPEN, self.mark) !== undefined;
  }

  /** Whether requests must go through the latch. */
  get isQueued(): boolean {
    return (Atomics.load(this.#words, STATE) & QUEUED) !== 0;
  }

  set isQueued(isQueued: boolean) {
    if (isQueued) Atomics.or(this.#words, STATE, QUEUED);
    else Atomics.and(this.#words, STATE, ~QUEUED);
  }

  /** The fast path: adds a read hold if this thread's slot is open, or if it is reading already. */
  tryReadQuickly(): boolean {
    const open = self.mark ^ HELD | OPEN;
    const seen = Atomics.compareExchange(this.#words, this.#slot, open, open | HELD);
    if (seen === open) return true;
    if ((seen & ~OPEN) !== self.mark) return false;
    Atomics.add(this.#words, this.#slot + EXTRA, 1);
    return true;
  }

  /** The fast path: takes the write hold if the lock is idle. */
  tryWriteQuickly(): boolean {
    return this.#replace(IDLE, self.mark);
  }

  /** Adds a read hold, unless it is queued or written to, or `isPolite` and a writer is closing. */
  tryRead(isPolite: boolean): boolean {
    const obstacles = isPolite ? QUEUED | HELD | CLOSING : QUEUED | HELD;
    if (Atomics.load(this.#words, STATE) & obstacles) return false;
    if (!this.#mark(OPEN)) return true;
    for (;;) {
      const state = Atomics.load(this.#words, STATE);
      if (state & obstacles) break;
      if (state === SHARED || this.#replace(state, SHARED)) return true;
    }
    if (!(Atomics.and(this.#words, this.#slot, ~(OPEN | HELD)) & OPEN)) this.#onLeave();
    return false;
  }

  /** Takes the write hold, unless it is queued or held, or `isPolite` and another writer is closing. */
  tryWrite(isPolite: boolean): boolean {
    const state = Atomics.load(this.#words, STATE);
    if (state === IDLE) return this.tryWriteQuickly();
    const closing = CLOSING | self.id << 2;
    if (state !== closing) {
      if (state & (QUEUED | HELD) || isPolite && state & CLOSING) return false;
      if (!this.#replace(state, closing)) return false;
    }
    return this.closeSlots() && this.upgrader === undefined && this.#replace(closing, self.mark);
  }

  /** Drops a read hold. */
  endRead(): void {
    if (this.#words[this.#slot + EXTRA] !== 0) Atomics.sub(this.#words, this.#slot + EXTRA, 1);
    else if (!(Atomics.and(this.#words, this.#slot, ~HELD) & OPEN)) {
      try {
        this.#onLeave();
      } catch {
        // The stack is used up, but the hold has ended. Waiters try again as after a death.
        Atomics.add(deathCount, 0, 1);
      }
    }
  }

  /** Drops the write hold, unless it is queued. */
  tryEndWrite(): boolean {
    return this.#replace(self.mark, IDLE);
  }

  /** Closes every slot, drops the holds of dead threads, and tells whether no one is reading. */
  closeSlots(): boolean {
    let isIdle = true;
    for (let slot = LINE, end = this.#end(); slot < end; slot += LINE) {
      let seen = Atomics.load(this.#words, slot);
      if (seen & OPEN) seen = Atomics.and(this.#words, slot, ~OPEN) & ~OPEN;
      if (!(seen & HELD)) continue;
      if (isDead(holderOf(seen))) Atomics.compareExchange(this.#words, slot, seen, 0);
      else isIdle = false;
    }
    return isIdle;
  }

  /** While queued: adds a read hold. With `isOpen`, later ones can take the fast path. */
  grantRead(isOpen: boolean): void {
    if (this.writer === undefined) this.endWrite();
    this.#mark(isOpen ? OPEN : 0);
  }

  /** While queued: gives this thread the upgradeable hold. */
  grantUpgradeable(): void {
    this.endWrite();
    Atomics.store(this.#words, UPGRADER, self.mark);
  }

  /** While queued, and after `closeSlots` found no reader: gives this thread the write hold. */
  grantWrite(): void {
    Atomics.store(this.#words, STATE, self.mark | QUEUED);
  }

  /** While queued: drops the upgradeable hold. */
  endUpgradeable(): void {
    Atomics.store(this.#words, UPGRADER, 0);
  }

  /** While queued: drops any write hold, and makes a writer that is closing start again. */
  endWrite(): void {
    Atomics.store(this.#words, STATE, SHARED | QUEUED);
  }

  #replace(state: number, next: number): boolean {
    return Atomics.compareExchange(this.#words, STATE, state, next) === state;
  }

  #end(): number {
    return Atomics.load(this.#words, END);
  }

  /** Adds a hold to this thread's slot, and tells whether it is the first. */
  #mark(open: number): boolean {
    const words = this.#words, closed = self.mark ^ HELD;
    if (Atomics.compareExchange(words, this.#slot, closed, self.mark | open) === closed) {
      return true;
    }
    for (;;) {
      const slot = this.#find(~(OPEN | HELD), closed) ?? this.#vacant();
      const seen = Atomics.load(words, slot);
      const isOwn = (seen & ~(OPEN | HELD)) === closed;
      if (isOwn && seen & HELD) {
        this.#slot = slot;
        Atomics.add(words, slot + EXTRA, 1);
        return false;
      }
      if (!isOwn && seen & (OPEN | HELD)) continue;
      if (Atomics.compareExchange(words, slot, seen, self.mark | open) !== seen) continue;
      this.#slot = slot;
      // A dead thread may have left a count.
      words[slot + EXTRA] = 0;
      return true;
    }
  }

  #find(mask: number, value: number): number | undefined {
    for (let slot = LINE, end = this.#end(); slot < end; slot += LINE) {
      if ((Atomics.load(this.#words, slot) & mask) === value) return slot;
    }
  }

  /** A slot that was no one's a moment ago. It is below END, so writers check it. */
  #vacant(): number {
    const end = this.#end();
    if (end === HOLDS_WORDS) this.closeSlots();
    const slot = this.#find(OPEN | HELD, 0) ?? Math.max(end, LINE);
    if (slot === HOLDS_WORDS) throw tooManyThreads(this.#kind);
    if (slot >= end) Atomics.compareExchange(this.#words, END, end, Math.max(end, LINE) + LINE);
    return slot;
  }
}
