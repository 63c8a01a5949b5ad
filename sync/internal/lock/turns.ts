// Whose turn it is at a reader-writer lock. Waiting writers hold back new readers, and a writer who
// leaves invites the readers who wait, who then hold back the writers: so neither side starves.
// A waiter's thread may be busy or blocked, so a turn that is left unused lapses, and those who had
// it count for nothing until they try again.
//
// Words, all under the lock's latch:
//   UNUSED_SINCE  a 64-bit float: when someone was first held back by the present turn, or 0
//   ROOMS         the waiters for each kind of access

import { sharedNow } from "../shared/thread_registry.ts";
import { WAITER_TABLE_WORDS, WaiterTable } from "../wait/waiter_table.ts";

/** What a guard of a reader-writer lock may be asked for. */
export type Access = "read" | "upgradeableRead" | "write" | "upgrade";

const ROOMS = 2;

/** The size of the turns. */
export const TURNS_WORDS: number = ROOMS + 4 * WAITER_TABLE_WORDS;

/** The milliseconds after which an unused turn lapses. */
const TURN = 50;

// A thread's status in a room.
const EAGER = 0;
const INVITED = 1;
const LAPSED = 2;

/** The waiters of one reader-writer lock. */
export class Turns {
  readonly #unusedSince: Float64Array;
  readonly #rooms: Record<Access, WaiterTable>;

  /** The turns at the start of `words`, in an object of this `kind`. */
  constructor(kind: string, words: Int32Array) {
    const room = (n: number): WaiterTable =>
      new WaiterTable(kind, words.subarray(ROOMS + n * WAITER_TABLE_WORDS));
    this.#rooms = { read: room(0), upgradeableRead: room(1), write: room(2), upgrade: room(3) };
    this.#unusedSince = new Float64Array(words.buffer, words.byteOffset, 1);
  }

  /** Whether anyone waits. */
  get hasWaiters(): boolean {
    return this.hasWriters || !this.#rooms.read.isEmpty || !this.#rooms.upgradeableRead.isEmpty;
  }

  /** Whether anyone waits to write, in turn or not. */
  get hasWriters(): boolean {
    return !this.#rooms.write.isEmpty || !this.#rooms.upgrade.isEmpty;
  }

  /** Whether someone whose turn has not lapsed waits for this access. */
  isWanted(access: Access): boolean {
    return this.#rooms[access].has(EAGER);
  }

  /** Whether any thread has an invitation to this access. */
  isOffered(access: Access): boolean {
    return this.#rooms[access].has(INVITED);
  }

  /** Whether this thread has one. */
  isInvited(access: Access): boolean {
    return this.#rooms[access].status === INVITED;
  }

  /** Counts a waiter of this thread in. */
  enter(access: Access): void {
    this.#rooms[access].enter();
  }

  /** Counts it out. */
  leave(access: Access): void {
    this.#rooms[access].leave();
    if (!this.hasWaiters) this.#unusedSince[0] = 0;
  }

  /** Notes that this thread is awake and still waiting. */
  renew(access: Access): void {
    const room = this.#rooms[access];
    if (room.status === LAPSED) room.status = EAGER;
  }

  /** Notes that this thread got in, which uses up its invitation. */
  use(access: Access): void {
    this.#rooms[access].status = EAGER;
    this.#unusedSince[0] = 0;
  }

  /** Invites all who wait for this access. */
  invite(access: Access): void {
    this.#rooms[access].promote(EAGER, INVITED);
  }

  /**
   * For one who is held back only by a turn that its side is not using: gives the milliseconds that
   * the turn has left. At 0 it has lapsed.
   */
  waitOut(side: "readers" | "writers"): number {
    const now = sharedNow();
    // Threads that `spawn` did not make may disagree about the time.
    const left = TURN - Math.abs(now - (this.#unusedSince[0] ||= now));
    if (left > 0) return left;
    const { read, upgradeableRead, write, upgrade } = this.#rooms;
    if (side === "readers") [read, upgradeableRead].forEach((r) => r.promote(INVITED, LAPSED));
    else [write, upgrade].forEach((room) => room.promote(EAGER, LAPSED));
    this.#unusedSince[0] = 0;
    return 0;
  }

  /** Forgets the waiters of dead threads. */
  dropDead(): void {
    for (const room of Object.values(this.#rooms)) room.dropDead();
  }
}
