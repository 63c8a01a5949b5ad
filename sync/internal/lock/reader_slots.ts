import { HELD, holderOf, isDead, self } from "../shared/thread_registry.ts";
import { THREADS_PER_OBJECT, tooManyThreads } from "../wait/waiter_table.ts";

// Each reading thread has a seat on a cache line of its own, so readers share no word, and a dead
// one's holds can be told from the rest. The first line holds END, the end of the seats ever used.
//
// A seat's words:
//   MARK   bit 0      OPEN: its thread may start to read without asking
//          bit 1      HELD: it is reading; only that thread clears this, unless it is dead
//          bits 2-29  the thread's id; a seat that is neither open nor held is anyone's
//   EXTRA  the thread's read guards beyond the first
const END = 0;
const LINE = 16;
const EXTRA = 1;
const OPEN = 1;

/** The size of the seats. */
export const SEATS_WORDS: number = LINE + THREADS_PER_OBJECT * LINE;

/** The readers of a lock. All but `tryEnter` and `exit` need the lock's latch. */
export class ReaderSeats {
  readonly #kind: string;
  readonly #words: Int32Array;
  /** Where this thread sat last. It is certain only while this view has a read guard out. */
  #seat = LINE;

  /** The seats at the start of `words`, in an object of this `kind`. */
  constructor(kind: string, words: Int32Array) {
    this.#kind = kind;
    this.#words = words;
  }

  /** The fast path: adds a hold if this thread's seat is open, or if it is reading already. */
  tryEnter(): boolean {
    const idle = self.mark ^ HELD | OPEN;
    const seen = Atomics.compareExchange(this.#words, this.#seat, idle, idle | HELD);
    if (seen === idle) return true;
    if ((seen & ~OPEN) !== self.mark) return false;
    Atomics.add(this.#words, this.#seat + EXTRA, 1);
    return true;
  }

  /** Drops a hold, and tells whether a writer may be waiting for that. */
  exit(): boolean {
    if (this.#words[this.#seat + EXTRA] === 0) {
      return !(Atomics.and(this.#words, this.#seat, ~HELD) & OPEN);
    }
    Atomics.sub(this.#words, this.#seat + EXTRA, 1);
    return false;
  }

  /** Adds a hold, and if `open`, lets later ones take the fast path. */
  enter(open: boolean): void {
    const seat = this.#seat = this.#own() ?? this.#vacant();
    if (Atomics.exchange(this.#words, seat, open ? self.mark | OPEN : self.mark) & HELD) {
      Atomics.add(this.#words, seat + EXTRA, 1);
    }
  }

  /** Whether this thread has a hold. */
  get includesSelf(): boolean {
    return this.#find(~OPEN, self.mark) !== undefined;
  }

  /** Whether no one reads, and no one can start to without the latch. */
  get areIdle(): boolean {
    for (let seat = LINE; seat < this.#words[END]; seat += LINE) {
      if (Atomics.load(this.#words, seat) & (OPEN | HELD)) return false;
    }
    return true;
  }

  /** The holds of all threads. */
  get count(): number {
    let count = 0;
    for (let seat = LINE; seat < this.#words[END]; seat += LINE) {
      if (!(Atomics.load(this.#words, seat) & HELD)) continue;
      count += 1 + Atomics.load(this.#words, seat + EXTRA);
    }
    return count;
  }

  /** Shuts the fast path, and tells whether that leaves the seats idle. */
  close(): boolean {
    let all = 0;
    for (let seat = LINE; seat < this.#words[END]; seat += LINE) {
      const seen = Atomics.load(this.#words, seat);
      all |= seen & OPEN ? Atomics.and(this.#words, seat, ~OPEN) : seen;
    }
    return !(all & HELD);
  }

  /** Drops the holds of dead threads. */
  dropDead(): void {
    for (let seat = LINE; seat < this.#words[END]; seat += LINE) {
      if (!isDead(holderOf(Atomics.load(this.#words, seat)))) continue;
      Atomics.store(this.#words, seat + EXTRA, 0);
      Atomics.store(this.#words, seat, 0);
    }
  }

  #find(mask: number, value: number): number | undefined {
    for (let seat = LINE; seat < this.#words[END]; seat += LINE) {
      if ((Atomics.load(this.#words, seat) & mask) === value) return seat;
    }
  }

  #own(): number | undefined {
    return this.#find(~(OPEN | HELD), self.mark ^ HELD);
  }

  #vacant(): number {
    const end = this.#words[END] || LINE;
    if (end === SEATS_WORDS) this.close();
    const seat = this.#find(OPEN | HELD, 0) ?? end;
    if (seat === SEATS_WORDS) throw tooManyThreads(this.#kind);
    this.#words[END] = Math.max(end, seat + LINE);
    return seat;
  }
}
