// Who may use which stripes of a hash table.
//
// A call on one key takes that stripe's latch alone. Whoever needs several first takes the table
// latch, so no two can deadlock. A transaction takes each stripe when it first touches it, and
// keeps it to the end, which makes it atomic at the price of only the stripes that it uses.
//
// While it is OPEN, new calls wait at the table latch, so that it also has the other stripes to
// itself. They read that word without an atomic call: one that misses it overlaps the transaction's
// start, and the stripe's latch then puts the two in order.

import { context, type Handle, holderOf, Latch, runAll, self } from "@interlock/sync/internal";
import type { Stripe } from "./stripe.ts";
import { type Participant, type Transaction, transactionOf } from "../transaction/transaction.ts";

/** A table's word with the mark of the thread whose transaction is open, or 0. */
const OPEN = 1;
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
  /** Identifies the collection, for errors and transactions. */
  readonly handle: Handle;
  /** The table latch, which is taken before several stripes are. */
  readonly latch: Latch;
  readonly #words: Int32Array;
  readonly #stripes: readonly Stripe[];
  readonly #stripeLatches: readonly Latch[];

  /** For the table in `words`. */
  constructor(
    handle: Handle,
    { words, stripes }: { words: Int32Array; stripes: readonly Stripe[] },
  ) {
    this.handle = handle;
    this.#words = words;
    this.#stripes = stripes;
    this.#stripeLatches = stripes.map(({ latch }) => latch);
    const isBroken = (dead: number): boolean => diedInTransaction(words, dead);
    this.latch = new Latch(handle, { words, index: TABLE_LATCH, isBroken });
  }

  /** Whether this thread is in no transaction, and no other has one open on the table. */
  get isOutsideTransactions(): boolean {
    return context.transaction === undefined && this.#words[OPEN] === 0;
  }

  /** Returns this thread's transaction, if it has one, and waits for the end of any other's. */
  awaitTransaction(): Transaction | undefined {
    const transaction = transactionOf(this.handle);
    if (transaction === undefined && this.#words[OPEN] !== 0) this.latch.run(() => {});
    return transaction;
  }

  /** Runs `fn` with one stripe held, heedless of its readers. */
  withStripe<T>(stripe: Stripe, fn: (transaction: Transaction | undefined) => T): T {
    return this.call(stripe, fn, undefined);
  }

  /** As `withStripe`, for a hot path, which makes no closure. */
  call<This, Args extends unknown[], T>(
    stripe: Stripe,
    method: (this: This, transaction: Transaction | undefined, ...args: Args) => T,
    target: This,
    ...args: Args
  ): T {
    const transaction = this.awaitTransaction();
    if (transaction === undefined) return stripe.latch.call(method, target, undefined, ...args);
    transaction.keep(stripe.latch);
    return transaction.call(method, target, transaction, ...args);
  }

  /** Runs `fn` with all stripes held. */
  withAll<T>(fn: () => T): T {
    const latches = this.#stripeLatches, transaction = transactionOf(this.handle);
    if (transaction === undefined) return this.latch.run(() => runAll(latches, fn));
    for (const latch of latches) transaction.keep(latch);
    return transaction.call(fn, undefined);
  }

  /** Takes the table latch. */
  hold(): void {
    this.latch.acquire();
  }

  /** Repairs the stripes that this thread holds. What their entries hold is left to the undo. */
  repair(): void {
    for (const stripe of this.#stripes) if (stripe.latch.isMine) stripe.repair();
  }

  /** Marks a transaction's start or end. */
  setOpen(open: boolean): void {
    this.#words[OPEN] = open ? self.mark : 0;
  }
}
