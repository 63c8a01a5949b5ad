// How a reader-writer lock is waited for. Running threads go first: while no one is queued, a call
// takes its hold without a latch, and one that cannot spins and then sleeps briefly, unknown to the
// holders. So more threads than cores form no convoy.
//
// A blocking call that has got nowhere in about a millisecond joins the queue, and a promise form
// does so after its spin. From then on all requests are decided under the latch, by turns, until the
// queue is empty. Each change there takes effect in one write, so a death leaves nothing to repair.
//
// Words:
//   HOLDS        who holds it
//   LATCH        held to decide a request, and so to change TURNS
//   RESERVED     a starving waiter is the next to write, or to take the upgradeable hold
//   EVENT_COUNT  notified after anything that may let a queued call in
//   TURNS        the queue

import { type Shared, wordsOf } from "../shared/shared.ts";
import { isDead, self } from "../shared/thread_registry.ts";
import { type Contender, newcomer } from "../wait/contender.ts";
import { Futex } from "../wait/futex.ts";
import { park } from "../wait/park.ts";
import { parkSync, sleepFor } from "../wait/park_sync.ts";
import { spin, SPIN_ROUNDS } from "../wait/spin.ts";
import { optionsOf, undoUndelivered, type Wait, type WaitOptionsOrSignal } from "../wait/wait.ts";
import type { Releasable } from "./hold.ts";
import { Latch } from "./latch.ts";
import { abandoned, selfDeadlock } from "./mutex_word.ts";
import { HOLDS_WORDS, ReaderWriterHolds } from "./reader_writer_holds.ts";
import { Reservation } from "./reservation.ts";
import { type Access, Turns, TURNS_WORDS } from "./turns.ts";
import { overdue, releaseOverdue, StackOverflow } from "../wait/overdue.ts";

const LATCH = HOLDS_WORDS;
const RESERVED = LATCH + 1;
const EVENT_COUNT = LATCH + 16;
const TURNS = LATCH + 32;

/** The size of a reader-writer lock. */
export const READER_WRITER_WORDS: number = TURNS + TURNS_WORDS;

/** The milliseconds for which a blocking call sleeps, after each spin, before it joins the queue. */
const SLEEPS = [0.05, 0.2, 0.75];

/** The promise forms, for error messages. */
export const ACCESS_NAMES: Record<Access, string> = {
  read: "ReaderWriterLock.read",
  write: "ReaderWriterLock.write",
  upgradeableRead: "ReaderWriterLock.upgradeableRead",
  upgrade: "UpgradeableGuard.upgrade",
};

/** A call that joins the queue if it is refused. */
interface Request {
  readonly blocks: boolean;
  isQueued: boolean;
  /** After a refusal, the milliseconds after which to ask again even if no one wakes it. */
  recheck: number | undefined;
}

/**
 * A view of one reader-writer lock's state.
 *
 * @internal
 */
export class ReaderWriterState {
  /** Who holds it. */
  readonly holds: ReaderWriterHolds;
  readonly #kind: string;
  readonly #latch: Latch;
  readonly #eventCount: Futex;
  readonly #reservation: Reservation;
  readonly #turns: Turns;
  /** The current step has granted or ended a hold, so its caller must not see it fail. */
  #hasTakenEffect = false;

  /** What a guard of each kind releases. */
  readonly releases: Record<Access, Releasable> = {
    read: { release: () => this.holds.endRead() },
    upgradeableRead: { release: () => this.#change(() => this.#endUpgradeable()) },
    write: {
      release: () => this.holds.tryEndWrite() || this.#change(() => this.#endWrite("write")),
    },
    upgrade: { release: () => this.#change(() => this.#endWrite("upgrade")) },
  };

  /** The state in `owner`'s memory. */
  constructor(owner: Shared) {
    const words = wordsOf(owner);
    this.#kind = owner.handle.kind;
    this.#latch = new Latch(owner.handle, { words, index: LATCH });
    this.#eventCount = new Futex(owner.handle, words, EVENT_COUNT);
    this.#reservation = new Reservation(this.#eventCount, RESERVED);
    this.holds = new ReaderWriterHolds(this.#kind, words, () => this.#eventCount.notify());
    this.#turns = new Turns(this.#kind, words.subarray(TURNS), this.holds);
  }

  /** Takes the access if that needs no wait. */
  tryEnter(access: Access): boolean {
    releaseOverdue();
    return this.#tryQuickly(access) || this.#tryUnqueued(access, false) || this.#ask(access);
  }

  /** Waits for the access, and returns what `guard` makes. `check` runs before each try. */
  async enter<G>(
    access: Access,
    { guard, check }: { guard(): G; check?(): void },
    options: WaitOptionsOrSignal | undefined,
  ): Promise<G> {
    const request: Request & Wait<true> = {
      name: ACCESS_NAMES[access],
      futex: this.#eventCount,
      group: access,
      blocks: false,
      isQueued: false,
      recheck: undefined,
      attempt: (contender) => {
        check?.();
        if (!request.isQueued && (this.#tryQuickly(access) || this.#spin(access))) return true;
        return this.#ask(access, contender, request) || undefined;
      },
      undo: () => {
        this.releases[access].release();
        return true;
      },
    };
    try {
      await park(request, options);
      return guard();
    } finally {
      this.#withdraw(access, request);
    }
  }

  /** Blocks for the access, after the fast path has failed and the options have been checked. */
  enterSync(access: Access, options: WaitOptionsOrSignal | undefined): void {
    undoUndelivered();
    if (isCommon(access) && optionsOf(options)?.timeout !== 0) {
      for (const time of SLEEPS) {
        if (this.#spin(access)) return;
        sleepFor(time);
      }
      if (this.#spin(access)) return;
    }
    const request: Request & Wait<true> = {
      name: ACCESS_NAMES[access],
      futex: this.#eventCount,
      blocks: true,
      isQueued: false,
      recheck: undefined,
      attempt: (contender) => this.#ask(access, contender, request) || undefined,
    };
    try {
      parkSync(request, options);
    } finally {
      this.#withdraw(access, request);
    }
  }

  /** Turns this thread's write hold into a read hold, with no other writer in between. */
  downgrade(): void {
    this.#change(() => {
      this.holds.grantRead(false);
      try {
        this.#endWrite("write");
      } catch (error) {
        if (!this.#hasTakenEffect) {
          overdue.push(this.releases.read);
          Promise.resolve().then(releaseOverdue);
        }
        throw error;
      }
    });
  }

  /** Frees the lock if its writer is dead, and tells whether it did. */
  recover(): boolean {
    return this.#change(() => {
      const { writer } = this.holds;
      if (writer === undefined || !isDead(writer)) return false;
      this.#endWrite("write");
      return true;
    });
  }

  #tryQuickly(access: Access): boolean {
    if (access === "read") return this.holds.tryReadQuickly();
    return access === "write" && this.holds.tryWriteQuickly();
  }

  #tryUnqueued(access: Access, isPolite: boolean): boolean {
    if (access === "read") return this.holds.tryRead(isPolite);
    return access === "write" && this.holds.tryWrite(isPolite);
  }

  /** Tries for a few microseconds. Until its last try it lets a writer that is closing go first. */
  #spin(access: Access): boolean {
    if (!isCommon(access) || this.holds.writer === self.id) return false;
    for (let round = 0; round < SPIN_ROUNDS; round++) {
      if (this.#tryUnqueued(access, true)) return true;
      if (this.holds.isQueued) return this.#ask(access, newcomer);
      spin(round);
    }
    return this.#tryUnqueued(access, false);
  }

  /** Grants the access if it is this thread's turn, or else queues the `request`, if there is one. */
  #ask(access: Access, contender?: Contender, request?: Request): boolean {
    return this.#locked(() => {
      const { writer } = this.holds;
      if (writer !== undefined && isDead(writer)) throw abandoned(this.#kind, writer);
      if (request?.isQueued) this.#turns.renew(access);
      const delay = this.#turns.delayOf(access);
      const isExclusive = access === "write" || access === "upgradeableRead";
      if (delay === 0 && !(isExclusive && this.#reservation.defers(contender))) {
        this.#grant(access);
        if (isExclusive) this.#reservation.use(contender);
        if (request !== undefined) this.#dequeue(access, request);
        return true;
      }
      if (request === undefined) return false;
      request.recheck = delay === Infinity || delay === 0 ? undefined : delay;
      if (!request.isQueued) this.#enqueue(access, request);
      if (isExclusive && delay > 0) contender?.lose(this.#reservation);
      return false;
    });
  }

  #grant(access: Access): void {
    if (access === "read") this.holds.grantRead(!this.#turns.hasWriters);
    else if (access === "upgradeableRead") this.holds.grantUpgradeable();
    else this.holds.grantWrite();
    this.#hasTakenEffect = true;
    this.#turns.use(access);
  }

  #enqueue(access: Access, request: Request): void {
    if (request.blocks && this.#excludesItself(access)) throw selfDeadlock(this.#kind);
    this.#turns.enter(access);
    request.isQueued = true;
  }

  #dequeue(access: Access, request: Request): void {
    if (request.isQueued) this.#turns.leave(access);
    request.isQueued = false;
  }

  /** Forgets a request that gave up, so that those whom it held back go on. */
  #withdraw(access: Access, request: Request): void {
    try {
      if (request.isQueued) this.#change(() => this.#dequeue(access, request));
    } catch (error) {
      if (request.isQueued) {
        overdue[overdue.length] = {
          release: () => this.#change(() => this.#dequeue(access, request)),
        };
        Promise.resolve().then(releaseOverdue);
      }
      throw error;
    }
  }

  #excludesItself(access: Access): boolean {
    if (this.holds.writer === self.id) return true;
    if (access === "read") return false;
    if (access !== "upgrade" && this.holds.upgrader === self.id) return true;
    return access !== "upgradeableRead" && this.holds.isReading;
  }

  #endUpgradeable(): void {
    this.holds.endUpgradeable();
    this.#hasTakenEffect = true;
  }

  #endWrite(access: "write" | "upgrade"): void {
    this.holds.endWrite();
    this.#hasTakenEffect = true;
    this.#turns.invite("read");
    // Upgraders who invited each other would starve the plain writers.
    if (access === "write") this.#turns.invite("upgradeableRead");
  }

  /** Runs `step` under the latch. If the stack runs out after it has taken effect, that is success. */
  #locked<T>(step: () => T, wake?: () => void): T | true {
    this.#hasTakenEffect = false;
    try {
      return this.#latch.run(() => {
        this.holds.isQueued = true;
        try {
          this.#turns.dropDead();
          return step();
        } finally {
          if (!this.#turns.hasWaiters) this.holds.isQueued = false;
        }
      }, wake);
    } catch (error) {
      if (this.#hasTakenEffect && error instanceof StackOverflow) return true;
      throw error;
    }
  }

  /** As `#locked`, for a step that may let a waiter in. */
  #change<T>(step: () => T): T | true {
    return this.#locked(step, () => this.#eventCount.notify());
  }
}

/** Whether the access has a path without the latch. */
function isCommon(access: Access): boolean {
  return access === "read" || access === "write";
}
