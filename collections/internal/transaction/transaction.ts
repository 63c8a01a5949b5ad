import { InvalidOperationError } from "@interlock/sync";
import { context, type Handle, type Latch } from "@interlock/sync/internal";

/**
 * The property that holds a collection's {@linkcode Participant}.
 *
 * @internal
 */
export const PARTICIPANT: unique symbol = Symbol("participant");

/**
 * The part of a collection that a transaction holds.
 *
 * @internal
 */
export interface Participant {
  /** Its collection's. */
  readonly handle: Handle;
  /** Takes the latch that keeps other transactions out. */
  hold(): void;
  /** Gives it back. */
  release(): void;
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

  /** Whether the collection is in it. */
  includes({ id }: Handle): boolean {
    return this.#members.some((each) => each.handle.id === id);
  }

  /** Takes the collections. All threads do so in one order, and so cannot deadlock. */
  begin(participants: readonly Participant[]): void {
    const members = this.#members;
    for (const each of participants) {
      if (this.includes(each.handle)) continue;
      let i = members.push(each) - 1;
      for (; i > 0 && members[i - 1].handle.id > each.handle.id; i--) members[i] = members[i - 1];
      members[i] = each;
    }
    for (; this.#held < members.length; this.#held++) members[this.#held].hold();
    for (const each of members) each.setOpen(true);
  }

  /** Holds the latch from now to the end. */
  keep(latch: Latch): void {
    if (latch.isMine) return;
    latch.acquire();
    this.#kept.push(latch);
  }

  /** Gives back all that it holds, also after `begin` has failed, and is then as new. */
  end(): void {
    const members = this.#members;
    while (members.length > this.#held) members.pop();
    for (const each of members) each.setOpen(false);
    while (this.#kept.length > 0) this.#kept.pop()!.release();
    // Last first, so that whoever is woken by the first finds the others free.
    for (; this.#held > 0; this.#held--) members.pop()!.release();
    while (this.undo.length > 0) this.undo.pop();
    while (this.finish.length > 0) this.finish.pop();
  }
}

/** The last one that ended, to use again: a garbage collection under a gate holds up all threads. */
let spare: Transaction | undefined;

function unlisted({ kind }: Handle): InvalidOperationError {
  return new InvalidOperationError(`Cannot use the ${kind} inside transact: it is not in its list`);
}

/** For a collection that can be in none: throws inside a transaction. */
export function assertNoTransaction(handle: Handle): void {
  if (context.transaction !== undefined) throw unlisted(handle);
}

/** The open transaction, if any, which must then include this collection. */
export function transactionOf(handle: Handle): Transaction | undefined {
  const transaction = context.transaction as Transaction | undefined;
  if (transaction !== undefined && !transaction.includes(handle)) throw unlisted(handle);
  return transaction;
}

/** Runs `fn` with the collections to itself, and undoes its changes if it throws. It nests. */
export function atomically<T>(participants: readonly Participant[], fn: () => T): T {
  if (context.transaction !== undefined) {
    for (const { handle } of participants) transactionOf(handle);
    return attempt(context.transaction as Transaction, fn);
  }
  const transaction = spare ?? new Transaction();
  spare = undefined;
  try {
    transaction.begin(participants);
    context.transaction = transaction;
    const result = attempt(transaction, fn);
    for (const step of transaction.finish) step();
    return result;
  } finally {
    context.transaction = undefined;
    transaction.end();
    spare = transaction;
  }
}

function attempt<T>({ undo, finish }: Transaction, fn: () => T): T {
  const undoable = undo.length, finishable = finish.length;
  try {
    return fn();
  } catch (error) {
    while (undo.length > undoable) undo.pop()!();
    finish.length = finishable;
    throw error;
  }
}
