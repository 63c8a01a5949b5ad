// The state of a reader-writer lock. While only readers come, each enters and leaves by one atomic
// call on its own seat; while only writers come, and one at a time, by one on WRITER. All else is
// decided under the latch, with both fast paths shut as far as need be. Every change there takes
// effect in one write, so a thread that dies under the latch leaves nothing to repair.
//
// Words:
//   WRITER    the writer's mark or 0, and SLOW unless the seats are idle, there is no upgrader, and
//             no one waits. With SLOW set, only the latch's holder changes this word
//   UPGRADER  the mark of the thread with the upgradeable guard, or 0; it takes no seat
//   EVENT_COUNT      notified after anything that may let a waiter in
//   SEATS     the readers; all are closed while anyone writes or waits to
//   TURNS     the waiters

import { Futex } from "../wait/futex.ts";
import type { Releasable } from "./hold.ts";
import { Latch } from "./latch.ts";
import { abandoned, selfDeadlock } from "./mutex_word.ts";
import { ReaderSeats, SEATS_WORDS } from "./reader_slots.ts";
import { deaths, holderOf, isDead, self } from "../shared/thread_registry.ts";
import { type Shared, wordsOf } from "../shared/shared.ts";
import { type Access, Turns, TURNS_WORDS } from "./turns.ts";

const WRITER = 0;
const UPGRADER = 1;
const LATCH = 2;
const EVENT_COUNT = 16;
const SEATS = 32;
const TURNS = SEATS + SEATS_WORDS;

const SLOW = 1;

/** The size of a reader-writer lock. */
export const READER_WRITER_WORDS: number = TURNS + TURNS_WORDS;

/** One call's request for access. */
export interface Request {
  /** What it asks for. */
  readonly access: Access;
  /** How it waits. */
  readonly form: "try" | "promise" | "blocking";
  /** Whether it is counted among the waiters. */
  isWaiting: boolean;
  /** After a refusal, the milliseconds after which to ask again even if no one wakes it. */
  recheck: number | undefined;
}

/** The delay that stands for "until woken". */
const INDEFINITE = Infinity;

/**
 * A view of one reader-writer lock's state.
 *
 * @internal
 */
export class ReaderWriterState {
  /** Where waiters sleep. */
  readonly eventCount: Futex;
  readonly #kind: string;
  readonly #words: Int32Array;
  readonly #latch: Latch;
  readonly #seats: ReaderSeats;
  readonly #turns: Turns;
  #knownDeaths = 0;
  /** Under the latch: the writer's mark, or 0. */
  #writer = 0;

  /** What a guard of each kind holds. */
  readonly holds: Record<Access, Releasable> = {
    read: { release: () => this.#seats.exit() && this.eventCount.notify() },
    upgradeableRead: { release: () => this.#change(() => this.#words[UPGRADER] = 0) },
    write: {
      release: () => this.#swapWriter(self.mark, 0) || this.#change(() => this.#endWrite("write")),
    },
    upgrade: { release: () => this.#change(() => this.#endWrite("upgrade")) },
  };

  /** The state in `owner`'s memory. */
  constructor(owner: Shared) {
    const words = this.#words = wordsOf(owner);
    const kind = this.#kind = owner.handle.kind;
    this.#latch = new Latch(owner.handle, { words, index: LATCH });
    this.#seats = new ReaderSeats(kind, words.subarray(SEATS));
    this.#turns = new Turns(kind, words.subarray(TURNS));
    this.eventCount = new Futex(owner.handle, words, EVENT_COUNT);
  }

  /** The read guards that are out. */
  get readCount(): number {
    return this.#locked(() => this.#seats.count);
  }

  /** Whether a write guard is out. */
  get isWriteLocked(): boolean {
    return (Atomics.load(this.#words, WRITER) & ~SLOW) !== 0;
  }

  /** The fast paths: one atomic call, which may fail although `ask` would succeed. */
  tryQuickly(access: Access): boolean {
    if (access === "read") return this.#seats.tryEnter();
    return access === "write" && this.#swapWriter(0, self.mark);
  }

  /** Grants the request, or else counts it among the waiters, unless it is only a try. */
  ask(request: Request): boolean {
    const { access, form } = request;
    return this.#locked(() => {
      if (this.#isAbandoned()) throw abandoned(this.#kind, holderOf(this.#writer));
      if (request.isWaiting) this.#turns.renew(access);
      const delay = this.#delayOf(access);
      request.recheck = delay === INDEFINITE ? undefined : delay;
      if (delay === 0) {
        this.#grant(access);
        this.#countOut(request);
      } else if (form !== "try" && !request.isWaiting) {
        if (form === "blocking" && this.#excludesItself(access)) throw selfDeadlock(this.#kind);
        this.#turns.enter(access);
        request.isWaiting = true;
      }
      return delay === 0;
    });
  }

  /** Forgets a request that gave up, so that those whom it held back go on. */
  withdraw(request: Request): void {
    if (request.isWaiting) this.#change(() => this.#countOut(request));
  }

  /** Turns this thread's write hold into a read hold, with no other writer in between. */
  downgrade(): void {
    this.#change(() => {
      this.#seats.enter(false);
      this.#endWrite("write");
    });
  }

  /** Frees the lock if its writer is dead, and tells whether it did. */
  recover(): boolean {
    return this.#change(() => {
      if (!this.#isAbandoned()) return false;
      this.#endWrite("write");
      return true;
    });
  }

  #swapWriter(from: number, to: number): boolean {
    return Atomics.compareExchange(this.#words, WRITER, from, to) === from;
  }

  #locked<T>(step: () => T): T {
    this.#latch.acquire();
    try {
      this.#writer = Atomics.or(this.#words, WRITER, SLOW) & ~SLOW;
      this.#dropDead();
      return step();
    } finally {
      const isQuiet = this.#words[UPGRADER] === 0 && !this.#turns.hasWaiters && this.#seats.areIdle;
      Atomics.store(this.#words, WRITER, isQuiet ? this.#writer : this.#writer | SLOW);
      this.#latch.release();
    }
  }

  /** As `#locked`, for a step that may let a waiter in. */
  #change<T>(step: () => T): T {
    const result = this.#locked(step);
    this.eventCount.notify();
    return result;
  }

  /** It wakes no one: waiters look again by themselves after any death. */
  #dropDead(): void {
    const known = this.#knownDeaths;
    if ((this.#knownDeaths = deaths()) === known) return;
    this.#seats.dropDead();
    this.#turns.dropDead();
    if (isDead(holderOf(this.#words[UPGRADER]))) this.#words[UPGRADER] = 0;
  }

  #isAbandoned(): boolean {
    return this.#writer !== 0 && isDead(holderOf(this.#writer));
  }

  /** 0 if this thread may have the access now, and otherwise how long it has to wait at most. */
  #delayOf(access: Access): number {
    if (this.#writer !== 0) return INDEFINITE;
    const upgrader = this.#words[UPGRADER];
    if (access === "write" || access === "upgrade") {
      if (!this.#seats.close() || access === "write" && upgrader !== 0) return INDEFINITE;
      return this.#isReadersTurn() ? this.#turns.waitOut("readers") : 0;
    }
    if (access === "upgradeableRead" && upgrader !== 0) return INDEFINITE;
    const turns = this.#turns;
    if (!turns.isWanted("write") && !turns.isWanted("upgrade")) return 0;
    // To hold back a thread that the writer is waiting for would be a deadlock.
    if (turns.isInvited(access) || upgrader === self.mark || this.#seats.includesSelf) return 0;
    if (!this.#seats.areIdle || upgrader !== 0 && !turns.isWanted("upgrade")) return INDEFINITE;
    if (!this.#isReadersTurn()) return turns.waitOut("writers");
    return turns.waitOut("readers") || turns.waitOut("writers");
  }

  #isReadersTurn(): boolean {
    return this.#turns.isOffered("read") ||
      this.#words[UPGRADER] === 0 && this.#turns.isOffered("upgradeableRead");
  }

  #excludesItself(access: Access): boolean {
    if (this.#writer === self.mark) return true;
    if (access === "read") return false;
    if (access !== "upgrade" && this.#words[UPGRADER] === self.mark) return true;
    return access !== "upgradeableRead" && this.#seats.includesSelf;
  }

  #grant(access: Access): void {
    if (access === "read") this.#seats.enter(!this.#turns.hasWriters);
    else if (access === "upgradeableRead") this.#words[UPGRADER] = self.mark;
    else this.#writer = self.mark;
    this.#turns.use(access);
  }

  #countOut(request: Request): void {
    if (request.isWaiting) this.#turns.leave(request.access);
    request.isWaiting = false;
  }

  #endWrite(access: "write" | "upgrade"): void {
    this.#writer = 0;
    this.#turns.invite("read");
    // Upgraders who invited each other would starve the plain writers.
    if (access === "write") this.#turns.invite("upgradeableRead");
  }
}
