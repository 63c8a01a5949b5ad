// Whose turn it is at a reader-writer lock. Waiting writers hold back new readers, and a writer who
// leaves invites the readers who wait, who then hold back the writers: so neither side starves.
// A waiter's thread may be busy or blocked, so a turn that is left unused lapses, and those who had
// it count for nothing until they try again.
//
// Words, all under the lock's latch:
//   UNUSED_SINCE  a 64-bit float: when someone was first held back by the present turn, or 0
//   TABLES        the waiters for each kind of access

import { deaths, self, sharedNow } from "../shared/thread_registry.ts";
import { WAITER_TABLE_WORDS, WaiterTable } from "../wait/waiter_table.ts";
import type { ReaderWriterHolds } from "./reader_writer_holds.ts";

/** What a guard of a reader-writer lock may be asked for. */
export type Access = "read" | "upgradeableRead" | "write" | "upgrade";

const TABLES = 2;

/** The size of the turns. */
export const TURNS_WORDS: number = TABLES + 4 * WAITER_TABLE_WORDS;

/** The milliseconds after which an unused turn lapses. */
const TURN = 50;

// A thread's status in a table.
const ACTIVE = 0;
const INVITED = 1;
const LAPSED = 2;

/** The waiters of one reader-writer lock. */
export class Turns {
  readonly #unusedSince: Float64Array;
  readonly #tables: Record<Access, WaiterTable>;
  readonly #holds: ReaderWriterHolds;
  #knownDeaths = 0;

  /** The turns at the start of `words`, in an object of this `kind`. */
  constructor(kind: string, words: Int32Array, holds: ReaderWriterHolds) {
    this.#holds = holds;
    const table = (n: number): WaiterTable =>
      new WaiterTable(kind, words.subarray(TABLES + n * WAITER_TABLE_WORDS));
    this.#tables = {
      read: table(0),
      upgradeableRead: table(1),
      write: table(2),
      upgrade: table(3),
    };
    this.#unusedSince = new Float64Array(words.buffer, words.byteOffset, 1);
  }

  /** Whether anyone waits. */
  get hasWaiters(): boolean {
    return this.hasWriters || !this.#tables.read.isEmpty || !this.#tables.upgradeableRead.isEmpty;
  }

  /** Whether anyone waits to write, in turn or not. */
  get hasWriters(): boolean {
    return !this.#tables.write.isEmpty || !this.#tables.upgrade.isEmpty;
  }

  /** 0 if this thread may have the access now, and otherwise how long it has to wait at most. */
  delayOf(access: Access): number {
    const { writer, upgrader } = this.#holds;
    if (writer !== undefined) return Infinity;
    const hasUpgrader = upgrader !== undefined;
    const isReadersTurn = this.#tables.read.has(INVITED) ||
      !hasUpgrader && this.#tables.upgradeableRead.has(INVITED);
    if (access === "write" || access === "upgrade") {
      if (!this.#holds.closeSlots() || access === "write" && hasUpgrader) return Infinity;
      return isReadersTurn ? this.#waitOut("readers") : 0;
    }
    if (access === "upgradeableRead" && hasUpgrader) return Infinity;
    const isUpgradeWanted = this.#tables.upgrade.has(ACTIVE);
    if (!isUpgradeWanted && !this.#tables.write.has(ACTIVE)) return 0;
    if (this.#tables[access].status === INVITED) return 0;
    // To hold back a thread that the writer is waiting for would be a deadlock.
    if (upgrader === self.id || this.#holds.isReading) return 0;
    if (!this.#holds.closeSlots() || hasUpgrader && !isUpgradeWanted) return Infinity;
    return isReadersTurn && this.#waitOut("readers") || this.#waitOut("writers");
  }

  /** Counts a waiter of this thread in. */
  enter(access: Access): void {
    this.#tables[access].enter();
  }

  /** Counts one of this thread's waiters out of the queue. */
  leave(access: Access): void {
    this.#tables[access].leave();
    if (!this.hasWaiters) this.#unusedSince[0] = 0;
  }

  /** Notes that this thread is awake and still waiting. */
  renew(access: Access): void {
    const table = this.#tables[access];
    if (table.status === LAPSED) table.status = ACTIVE;
  }

  /** Notes that this thread got in, which uses up its invitation. */
  use(access: Access): void {
    this.#tables[access].status = ACTIVE;
    this.#unusedSince[0] = 0;
  }

  /** Invites all who wait for this access. */
  invite(access: Access): void {
    this.#tables[access].promote(ACTIVE, INVITED);
  }

  /** Forgets the waiters of dead threads. The others look again by themselves after any death. */
  dropDead(): void {
    const known = this.#knownDeaths;
    this.#knownDeaths = deaths();
    if (this.#knownDeaths === known) return;
    for (const table of Object.values(this.#tables)) table.dropDead();
  }

  /**
   * For one who is held back only by a turn that its side is not using: returns the milliseconds
   * that the turn has left. At 0 it has lapsed.
   */
  #waitOut(side: "readers" | "writers"): number {
    const now = sharedNow();
    // Threads that `spawn` did not make may disagree about the time.
    const left = TURN - Math.abs(now - (this.#unusedSince[0] ||= now));
    if (left > 0) return left;
    const { read, upgradeableRead, write, upgrade } = this.#tables;
    if (side === "readers") {
      [read, upgradeableRead].forEach((table) => table.promote(INVITED, LAPSED));
    } else [write, upgrade].forEach((table) => table.promote(ACTIVE, LAPSED));
    this.#unusedSince[0] = 0;
    return 0;
  }
}
