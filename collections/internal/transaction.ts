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
  /** The ids of the collections. */
  readonly ids: Set<string> = new Set();
  /** The latches that it has taken on the way. */
  readonly kept: Latch[] = [];

  /** Holds the latch from now to the transaction's end. False if it had it already. */
  keep(latch: Latch): boolean {
    if (latch.isMine) return false;
    latch.acquire();
    this.kept.push(latch);
    return true;
  }
}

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
  if (transaction !== undefined && !transaction.ids.has(handle.id)) throw unlisted(handle);
  return transaction;
}

/** Runs `fn` with the collections to itself, and undoes its changes if it throws. It nests. */
export function atomically<T>(participants: readonly Participant[], fn: () => T): T {
  if (context.transaction !== undefined) {
    for (const { handle } of participants) transactionOf(handle);
    return attempt(context.transaction as Transaction, fn);
  }
  const transaction = new Transaction();
  const held: Participant[] = [];
  try {
    // All threads take latches in one order, and so cannot deadlock.
    for (const each of participants.toSorted((a, b) => a.handle.id < b.handle.id ? -1 : 1)) {
      if (transaction.ids.has(each.handle.id)) continue;
      each.hold();
      held.push(each);
      transaction.ids.add(each.handle.id);
    }
    for (const each of held) each.setOpen(true);
    context.transaction = transaction;
    const result = attempt(transaction, fn);
    for (const step of transaction.finish) step();
    return result;
  } finally {
    context.transaction = undefined;
    for (const each of held) each.setOpen(false);
    for (const latch of transaction.kept) latch.release();
    for (const each of held) each.release();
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
