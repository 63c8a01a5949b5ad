// Who may use which stripes of a hash table.
//
// A call on one key takes that stripe's latch alone. Whoever needs several first takes the TABLE_LATCH, so
// no two can deadlock. A transaction takes each stripe when it first touches it, and keeps it to the
// end, which makes it atomic at the price of only the stripes that it uses.
//
// While it is OPEN, new calls wait at the table latch, so that it also has the other stripes to itself.
// They read that word without an atomic call: one that misses it overlaps the transaction's start,
// and the stripe's latch then puts the two in order.

import { context, type Handle, holderOf, Latch, self } from "@interlock/sync/internal";
import type { Stripe } from "./stripe.ts";
import { type Participant, type Transaction, transactionOf } from "../transaction/transaction.ts";

/** A table's word with the mark of the thread whose transaction is open, or 0. */
const OPEN = 1;
/** A table's word with the table latch, a latch. */
const TABLE_LATCH = 2;

/** Whether the thread died in a transaction on the table that has these words. */
export function diedInTransaction(words: Int32Array, dead: number): boolean {
  return words[OPEN] !== 0 && holderOf(words[OPEN]) === dead;
}

/**
 * The latches of one table.
 *
 * @internal
 */
export class TableAccess implements Participant {
  /** Its owner's. */
  readonly handle: Handle;
  readonly #words: Int32Array;
  readonly #tableLatch: Latch;
  readonly #stripes: readonly Stripe[];

  /** For the table in `words`. */
  constructor(
    handle: Handle,
    { words, stripes }: { words: Int32Array; stripes: readonly Stripe[] },
  ) {
    this.handle = handle;
    this.#words = words;
    this.#stripes = stripes;
    const isBroken = (dead: number): boolean => diedInTransaction(words, dead);
    this.#tableLatch = new Latch(handle, { words, index: TABLE_LATCH, isBroken });
  }

  /** Whether this thread is in no transaction, and no other has one open on the table. */
  get isOutsideTransactions(): boolean {
    return context.transaction === undefined && this.#words[OPEN] === 0;
  }

  /** Gives this thread's transaction, if it has one, and waits for the end of any other's. */
  awaitTransaction(): Transaction | undefined {
    const transaction = transactionOf(this.handle);
    if (transaction === undefined && this.#words[OPEN] !== 0) this.#tableLatch.run(() => {});
    return transaction;
  }

  /** Takes a stripe, heedless of its readers. Gives the open transaction, if any, which `leave` needs. */
  enter(stripe: Stripe): Transaction | undefined {
    const transaction = this.awaitTransaction();
    if (transaction === undefined) stripe.latch.acquire();
    else transaction.keep(stripe.latch);
    return transaction;
  }

  /** Gives the stripe back, unless the transaction keeps it. */
  leave(stripe: Stripe, transaction: Transaction | undefined): void {
    if (transaction === undefined) stripe.latch.release();
  }

  /** Runs `fn` with one stripe taken. */
  withStripe<T>(stripe: Stripe, fn: () => T): T {
    const transaction = this.enter(stripe);
    try {
      return fn();
    } finally {
      this.leave(stripe, transaction);
    }
  }

  /** Runs `fn` with all stripes taken. */
  withAll<T>(fn: () => T): T {
    const stripes = this.#stripes, transaction = transactionOf(this.handle);
    let held = 0;
    if (transaction === undefined) this.hold();
    try {
      if (transaction !== undefined) stripes.forEach(({ latch }) => transaction.keep(latch));
      else for (; held < stripes.length; held++) stripes[held].latch.acquire();
      return fn();
    } finally {
      while (held > 0) stripes[--held].latch.release();
      if (transaction === undefined) this.release();
    }
  }

  /** Takes the table latch. */
  hold(): void {
    this.#tableLatch.acquire();
  }

  /** Gives it back. */
  release(): void {
    this.#tableLatch.release();
  }

  /** Marks a transaction's start or end. */
  setOpen(open: boolean): void {
    this.#words[OPEN] = open ? self.mark : 0;
  }
}
