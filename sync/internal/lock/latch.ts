import { AbandonedError, DeadlockError } from "../../errors.ts";
import type { Handle } from "../shared/shared.ts";
import { describeThread, HELD, isDead, self, terminating } from "../shared/thread_registry.ts";
import type { Contender } from "../wait/contender.ts";
import { block } from "../wait/park_sync.ts";
import { WATCHDOG_INTERVAL } from "../wait/wait.ts";
import { holderIn, LockWord, RESERVED } from "./lock_word.ts";

// The word is a `LockWord`. While it is free, bits 2-29 hold a stamp that each release advances.
const STAMP_STEP = 4;
const STAMP_MASK = 0x3fff_fffc;

/** How long to wait for a thread that this one killed. Blocked, it would never learn of the end. */
const TERMINATION_GRACE = 500;

/**
 * What takes a busy latch in the place of blocking for it, or throws: for the `next` latch that this
 * thread acquires, or for `every` one. `restart.ts` sets them.
 */
export const insteadOfBlocking: {
  next: ((latch: Latch) => void) | undefined;
  every: ((latch: Latch) => void) | undefined;
} = { next: undefined, every: undefined };

/** What to do about a holder that died. */
export interface Recovery {
  /** Whether it left what cannot be repaired. If so the latch stays its, and all acquirers throw. */
  isBroken?(dead: number): boolean;
  /** Finishes or undoes its change, with the latch held. It may itself be cut short and rerun. */
  repair?(): void;
}

/**
 * The internal lock: held briefly, never around user code, and eventually fair. A thread that
 * blocks for it is deaf to time-outs, signals and stop; see `restartable` for promise
 * forms. It passes from a dead holder to the next acquirer, and is a sequence lock for readers.
 */
export class Latch {
  /** Where its waiters sleep. */
  readonly word: LockWord;
  readonly #words: Int32Array;
  readonly #index: number;
  readonly #kind: string;
  readonly #recovery: Recovery;
  /** The stamp when this view last held it, and so the best guess at the word. */
  #stamp = 0;
  #lastTryFailedAt = -Infinity;

  /** A latch in the word at `index`, which starts as 0. */
  constructor(
    owner: Pick<Handle, "id" | "kind">,
    { words, index, ...recovery }: { words: Int32Array; index: number } & Recovery,
  ) {
    this.word = new LockWord(owner, words, index);
    this.#words = words;
    this.#index = index;
    this.#kind = owner.kind;
    this.#recovery = recovery;
  }

  /** Whether this thread holds it. */
  get isMine(): boolean {
    return this.word.isMine;
  }

  /** Takes the latch. It throws, holding nothing, only over a dead holder or to restart. */
  acquire(): void {
    const guess = this.#stamp;
    const seen = Atomics.compareExchange(this.#words, this.#index, guess, self.mark);
    if (seen !== guess && !this.#takeFree(seen)) this.#contend();
    insteadOfBlocking.next = undefined;
  }

  /** Takes the latch, unless that would mean waiting. */
  tryAcquire(): boolean {
    insteadOfBlocking.next = undefined;
    const holder = this.#take();
    return holder === true || holder !== undefined && isDead(holder) && this.#inherit(holder);
  }

  /** Takes the latch with one atomic call, if this view was also the last to hold it. */
  tryQuickly(): boolean {
    const guess = this.#stamp;
    return Atomics.compareExchange(this.#words, this.#index, guess, self.mark) === guess;
  }

  /** One try of a wait for the latch. */
  attempt(contender: Contender | undefined): true | undefined {
    const holder = this.#take(contender);
    if (typeof holder !== "number") return holder;
    if (holder === self.id) {
      throw new DeadlockError(`Cannot use the ${this.#kind}: this thread is inside a call to it`);
    }
    return isDead(holder) && this.#inherit(holder) || undefined;
  }

  /** Frees it. */
  release(): void {
    this.word.free(this.#stamp = (this.#stamp + STAMP_STEP) & STAMP_MASK);
  }

  /** Runs `fn` with the latch held. */
  run<T>(fn: () => T): T {
    this.acquire();
    try {
      return fn();
    } finally {
      this.release();
    }
  }

  /** For a read that takes no latch: -1 while it is held, or else a stamp that each hold changes. */
  observe(): number {
    const seen = Atomics.load(this.#words, this.#index);
    return seen & HELD ? -1 : seen & STAMP_MASK;
  }

  #takeFree(seen: number): boolean {
    if (seen & (HELD | RESERVED) || !this.word.tryUpdate(seen, self.mark)) return false;
    this.#stamp = seen & STAMP_MASK;
    return true;
  }

  /** Returns `true` if it took the latch, or else its holder, or nothing if it is reserved. */
  #take(contender?: Contender): true | number | undefined {
    const seen = this.word.take(contender);
    if (seen === undefined) return undefined;
    if (seen & HELD) return holderIn(seen);
    this.#stamp = seen & STAMP_MASK;
    return true;
  }

  #contend(): void {
    const instead = insteadOfBlocking.next ?? insteadOfBlocking.every;
    insteadOfBlocking.next = undefined;
    if (instead === undefined) this.#block();
    else instead(this);
  }

  #block(): void {
    let deadline: number | undefined;
    block({
      name: this.#kind,
      futex: this.word,
      uninterruptible: true,
      recheck: terminating.size > 0 ? WATCHDOG_INTERVAL : undefined,
      attempt: (contender) => {
        if (this.attempt(contender)) return true;
        if (terminating.size === 0 || !terminating.has(this.word.holder!)) return undefined;
        deadline ??= performance.now() + TERMINATION_GRACE;
        if (performance.now() <= deadline) return undefined;
        throw new AbandonedError(
          `Cannot use the ${this.#kind} yet: a thread was killed while using it, ` +
            "so await its `exited` first",
        );
      },
    });
  }

  #inherit(dead: number): boolean {
    // The order matters: only while the word still names the dead thread is the damage its own.
    const broken = this.#recovery.isBroken?.(dead);
    for (;;) {
      const seen = this.word.load();
      if (!(seen & HELD) || holderIn(seen) !== dead) return false;
      if (broken) {
        throw new AbandonedError(
          `Cannot use the ${this.#kind}: ${describeThread(dead)} died in the middle of a change`,
        );
      }
      if (this.word.tryUpdate(seen, self.mark)) break;
    }
    // The last stamp went with the dead thread, and readers must not meet a recent one again.
    this.#stamp = Math.random() * STAMP_MASK & STAMP_MASK;
    // A repair changes things, so the latches that it needs must block.
    const { every } = insteadOfBlocking;
    insteadOfBlocking.every = undefined;
    try {
      this.#recovery.repair?.();
    } catch (error) {
      // It needed another latch, and could not have it. The next acquirer starts the repair again.
      this.word.publish(dead << 2 | HELD);
      throw error;
    }
    insteadOfBlocking.every = every;
    return true;
  }
}
