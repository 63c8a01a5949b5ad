// A throw can come at any step (see latch.ts), and leaves no stack to roll back with. So a `catch`
// here calls no JavaScript, and only notes what is due. `settle` does that later: before the transaction's
// next call, and at its end. If the stack is too short even then, the transaction stays this thread's
// open one, and ends at the thread's next call to the library, or else in a microtask.
//
// A change pushes its undo before its first write, and the undo must stand its not having happened.
// It never meets half a change, since the structure's repair runs first.

import { InvalidOperationError } from "@interlock/sync";
import {
  context,
  deathCount,
  type Handle,
  type Latch,
  openTransaction,
  refusals,
} from "@interlock/sync/internal";

/** As arguments they take 64 KB of stack. V8 wants 40 to compile a function that has not run yet. */
const PROBE_ARGUMENTS = 8000;

let probe: number[] | undefined;

/** Throws the engine's error unless there is stack enough for any step of the library. */
export function assertStackRoom(): void {
  Reflect.apply(() => {}, undefined, probe ??= new Array(PROBE_ARGUMENTS).fill(0));
}

/**
 * The property that holds a collection's {@linkcode Participant}.
 *
 * @internal
 */
export const PARTICIPANT: unique symbol = /* @__PURE__ */ Symbol("participant");

/**
 * The part of a collection that a transaction holds.
 *
 * @internal
 */
export interface Participant {
  /** Its collection's. */
  readonly handle: Handle;
  /** The latch that keeps other transactions out. */
  readonly latch: Latch;
  /** Takes that latch, or throws and holds nothing. */
  hold(): void;
  /** Completes or drops the step that a throw cut short in this thread's transaction. */
  repair(): void;
  /** Sets the word that tells, should this thread die, that the collection is half changed. */
  setOpen(open: boolean): void;
}

/** This thread's hold on some collections, and how to take back what it has done to them. */
export class Transaction {
  /** Run in reverse on failure. They must need no memory, so nothing is freed before the end. */
  readonly undo: (() => void)[] = [];
  /** Run on success: they free what was replaced. */
  readonly finish: (() => void)[] = [];
  /** The collections, in order of id. */
  readonly #members: Participant[] = [];
  /** How many of those it holds. */
  #held = 0;
  readonly #kept: Latch[] = [];
  /** How many undos stay after the rollback that is due, if one is. */
  #rollBackTo: number | undefined;
  #needsRepair = false;
  #isEnding = false;

  /** Whether the collection is in it. */
  includes({ id }: Handle): boolean {
    return this.#members.some((each) => each.handle.id === id);
  }

  /** Holds the latch from now to the end. */
  keep(latch: Latch): void {
    if (latch.isMine) return;
    latch.acquire();
    // Even `push` could overflow the stack.
    this.#kept[this.#kept.length] = latch;
  }

  /** Is the whole transaction. It throws only if it takes no effect. */
  run<T>(participants: readonly Participant[], fn: () => T): T {
    try {
      this.#begin(participants);
      context.transaction = this;
      return this.attempt(fn);
    } finally {
      context.transaction = this;
      this.#isEnding = true;
      try {
        this.settle();
      } catch {
        this.#rollBackTo ??= this.undo.length;
        Promise.resolve().then(openTransaction);
        // A release may have lost its wake-up.
        Atomics.add(deathCount, 0, 1);
      }
    }
  }

  /** Runs a step that works on shared memory, and is undone if it throws. As `Latch.call`. */
  call<This, Args extends unknown[], T>(
    method: (this: This, ...args: Args) => T,
    target: This,
    ...args: Args
  ): T {
    const undoable = this.undo.length, finishable = this.finish.length;
    try {
      return method.apply(target, args);
    } catch (error) {
      this.#rollBackTo = undoable;
      this.finish.length = finishable;
      this.#needsRepair = true;
      if (refusals.has(error as object)) this.#needsRepair = false;
      throw error;
    }
  }

  /** Runs any number of steps, all of which are undone if `fn` throws. */
  attempt<T>(fn: () => T): T {
    const undoable = this.undo.length, finishable = this.finish.length;
    try {
      return fn();
    } catch (error) {
      this.#rollBackTo = undoable;
      this.finish.length = finishable;
      throw error;
    }
  }

  /** Does what is due. If it throws, the next call goes on from there. */
  settle(): void {
    if (this.#rollBackTo !== undefined) this.#rollBack(this.#rollBackTo);
    if (this.#isEnding) this.#end();
  }

  /** Takes the collections. All threads do so in one order, and so cannot deadlock. */
  #begin(participants: readonly Participant[]): void {
    const members = this.#members;
    for (const each of participants) {
      if (this.includes(each.handle)) continue;
      let i = members.push(each) - 1;
      for (; i > 0 && members[i - 1].handle.id > each.handle.id; i--) members[i] = members[i - 1];
      members[i] = each;
    }
    for (const each of members) {
      each.hold();
      this.#kept[this.#kept.length] = each.latch;
      this.#held++;
    }
    for (const each of members) each.setOpen(true);
  }

  #rollBack(undoable: number): void {
    assertStackRoom();
    if (this.#needsRepair) { for (const each of this.#members) each.repair(); }
    this.#needsRepair = true;
    while (this.undo.length > undoable) this.undo.pop()!();
    this.#needsRepair = false;
    this.#rollBackTo = undefined;
  }

  /** Frees what was replaced, releases all that it holds, and is then as new. */
  #end(): void {
    const members = this.#members, kept = this.#kept;
    while (this.finish.length > 0) this.finish.pop()!();
    for (; this.#held > 0; this.#held--) members[this.#held - 1].setOpen(false);
    while (members.length > 0) members.pop();
    // Last first, so that whoever is woken by the first finds the others free.
    for (; kept.length > 0; kept.pop()) {
      const latch = kept[kept.length - 1];
      if (latch.isMine) latch.release();
    }
    while (this.undo.length > 0) this.undo.pop();
    this.#isEnding = false;
    context.transaction = undefined;
    spare = this;
  }
}

/** The last one that ended, to use again: a garbage collection under a latch holds up all threads. */
let spare: Transaction | undefined;

function unlisted({ kind }: Handle): InvalidOperationError {
  return new InvalidOperationError(`Cannot use the ${kind} inside transact: it is not in its list`);
}

/** For a collection that can be in none: throws inside a transaction. */
export function assertNoTransaction(handle: Handle): void {
  if (openTransaction() !== undefined) throw unlisted(handle);
}

/** The open transaction, if any, which must then include this collection. */
export function transactionOf(handle: Handle): Transaction | undefined {
  const transaction = openTransaction() as Transaction | undefined;
  if (transaction !== undefined && !transaction.includes(handle)) throw unlisted(handle);
  return transaction;
}

/** Runs `fn` with the collections to itself, and undoes its changes if it throws. It nests. */
export function atomically<T>(participants: readonly Participant[], fn: () => T): T {
  const outer = openTransaction() as Transaction | undefined;
  if (outer !== undefined) {
    for (const { handle } of participants) transactionOf(handle);
    return outer.attempt(fn);
  }
  const transaction = spare ?? new Transaction();
  spare = undefined;
  return transaction.run(participants, fn);
}
