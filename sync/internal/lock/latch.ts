import { AbandonedError, DeadlockError } from "../../errors.ts";
import type { Handle } from "../shared/shared.ts";
import { describeThread, HELD, isDead, self, terminating } from "../shared/thread_registry.ts";
import { type Contender, newcomer, RESTART } from "../wait/contender.ts";
import { backOff, block } from "../wait/park_sync.ts";
import { SPIN_ROUNDS } from "../wait/spin.ts";
import { WATCHDOG_INTERVAL } from "../wait/wait.ts";
import { enqueue } from "../wait/wait_queue.ts";
import { holderIn, LockWord, RESERVED } from "./lock_word.ts";

// The word is a `LockWord`. While it is free, bits 2-29 hold a stamp that each release advances.
const STAMP_STEP = 4;
const STAMP_MASK = 0x3fff_fffc;

/** How long to wait for a thread that this one killed. Blocked, it would never learn of the end. */
const TERMINATION_GRACE = 500;
/**
 * A promise form's last try also sleeps so many times, about 7 ms in all, so that an ordinary short
 * hold causes no time-out.
 */
const LAST_TRY_SLEEPS = 10;
/** After a last try has failed, others do not sleep for so many milliseconds: many may follow. */
const LAST_TRY_INTERVAL = 100;

/** The promise form that restarts its attempt, rather than block, if the next latch is busy. */
let restarting: Contender | undefined;
/** The same, for any latch. */
let reading: Contender | undefined;

/**
 * Runs a step of an `attempt`. If the first latch that it needs is busy, a promise form abandons the
 * attempt, and makes it again once that latch is free. So the attempt must have changed nothing by
 * then, and must let every exception through. Later latches block as usual.
 */
export function restartable<T>(contender: Contender | undefined, step: () => T): T {
  if (contender?.form !== "blocking") restarting = contender;
  try {
    return step();
  } finally {
    restarting = undefined;
  }
}

/** As {@linkcode restartable}, for every latch of a step that changes nothing and runs no user code. */
export function restartableRead<T>(contender: Contender | undefined, step: () => T): T {
  if (contender?.form !== "blocking") reading = contender;
  try {
    return step();
  } finally {
    reading = undefined;
  }
}

/**
 * For a promise form's own fast path: runs a {@linkcode restartable} step, and returns nothing if
 * its latch is busy. After a failure go on to `park`, and after a success to `yieldIfDue`.
 */
export function firstTry<T>(step: () => T): T | undefined {
  try {
    return restartable(newcomer, step);
  } catch (error) {
    if (error !== RESTART) throw error;
  }
}

/** What to do about a holder that died. */
export interface Recovery {
  /** Whether it left what cannot be repaired. If so the latch stays its, and all acquirers throw. */
  isBroken?(dead: number): boolean;
  /** Finishes or undoes its change, with the latch held. It may itself be cut short and rerun. */
  repair?(): void;
}

/**
 * The internal lock: held briefly, never around user code, and eventually fair. A thread that
 * blocks for it is deaf to time-outs, signals and stop; see {@linkcode restartable} for promise
 * forms. It passes from a dead holder to the next acquirer, and is a sequence lock for readers.
 */
export class Latch {
  readonly #word: LockWord;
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
    this.#word = new LockWord(owner, words, index);
    this.#words = words;
    this.#index = index;
    this.#kind = owner.kind;
    this.#recovery = recovery;
  }

  /** Whether this thread holds it. */
  get isMine(): boolean {
    return this.#word.isMine;
  }

  /** Takes the latch. It throws, holding nothing, only over a dead holder or to restart. */
  acquire(): void {
    const guess = this.#stamp;
    const seen = Atomics.compareExchange(this.#words, this.#index, guess, self.mark);
    if (seen !== guess && !this.#takeFree(seen)) this.#contend();
    restarting = undefined;
  }

  /** Takes the latch, unless that would mean waiting. */
  tryAcquire(): boolean {
    restarting = undefined;
    const holder = this.#take();
    return holder === true || holder !== undefined && isDead(holder) && this.#inherit(holder);
  }

  /** Frees it. */
  release(): void {
    this.#word.free(this.#stamp = (this.#stamp + STAMP_STEP) & STAMP_MASK);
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
    if (seen & (HELD | RESERVED) || !this.#word.tryUpdate(seen, self.mark)) return false;
    this.#stamp = seen & STAMP_MASK;
    return true;
  }

  /** Returns `true` if it took the latch, or else its holder, or nothing if it is reserved. */
  #take(contender?: Contender): true | number | undefined {
    const seen = this.#word.take(contender);
    if (seen === undefined) return undefined;
    if (seen & HELD) return holderIn(seen);
    this.#stamp = seen & STAMP_MASK;
    return true;
  }

  #attempt(contender: Contender | undefined): true | undefined {
    const holder = this.#take(contender);
    if (typeof holder !== "number") return holder;
    if (holder === self.id) {
      throw new DeadlockError(`Cannot use the ${this.#kind}: this thread is inside a call to it`);
    }
    return isDead(holder) && this.#inherit(holder) || undefined;
  }

  #contend(): void {
    const contender = restarting ?? reading;
    restarting = undefined;
    if (contender === undefined) this.#block();
    else this.#acquireOrRestart(contender);
  }

  #block(): void {
    let deadline: number | undefined;
    block({
      name: this.#kind,
      futex: this.#word,
      uninterruptible: true,
      recheck: terminating.size > 0 ? WATCHDOG_INTERVAL : undefined,
      attempt: (contender) => {
        if (this.#attempt(contender)) return true;
        if (terminating.size === 0 || !terminating.has(this.#word.holder!)) return undefined;
        deadline ??= performance.now() + TERMINATION_GRACE;
        if (performance.now() <= deadline) return undefined;
        throw new AbandonedError(
          `Cannot use the ${this.#kind} yet: a thread was killed while using it, ` +
            "so await its `exited` first",
        );
      },
    });
  }

  #acquireOrRestart(contender: Contender): void {
    const sleeps = contender.form === "last try" &&
      performance.now() > this.#lastTryFailedAt + LAST_TRY_INTERVAL;
    const rounds = SPIN_ROUNDS + (sleeps ? LAST_TRY_SLEEPS : 0);
    for (let round = 0; round < rounds; round++) {
      contender.isDeferred = false;
      if (this.#attempt(contender)) return;
      backOff(round);
    }
    if (sleeps) this.#lastTryFailedAt = performance.now();
    const mustWait = !contender.isDeferred && contender !== newcomer;
    contender.obstacle = mustWait ? (retry) => this.#whenFree(contender, retry) : undefined;
    contender.isDeferred = true;
    throw RESTART;
  }

  /** Waits for a release or the holder's death on the event loop, and reserves the latch in time. */
  #whenFree(contender: Contender, retry: () => void): () => void {
    const word = this.#word;
    let isWaiting = true;
    const leave = (): void => {
      if (isWaiting) ticket.leave();
      isWaiting = false;
    };
    const ticket = enqueue({
      advance(): boolean {
        const { holder } = word;
        if (holder !== undefined && !isDead(holder)) {
          contender.lose(word);
          return false;
        }
        leave();
        queueMicrotask(retry);
        return true;
      },
    }, word);
    ticket.serve();
    return leave;
  }

  #inherit(dead: number): boolean {
    // The order matters: only while the word still names the dead thread is the damage its own.
    const broken = this.#recovery.isBroken?.(dead);
    for (;;) {
      const seen = this.#word.load();
      if (!(seen & HELD) || holderIn(seen) !== dead) return false;
      if (broken) {
        throw new AbandonedError(
          `Cannot use the ${this.#kind}: ${describeThread(dead)} died in the middle of a change`,
        );
      }
      if (this.#word.tryUpdate(seen, self.mark)) break;
    }
    // The last stamp went with the dead thread, and readers must not meet a recent one again.
    this.#stamp = Math.random() * STAMP_MASK & STAMP_MASK;
    // A repair changes things, so the latches that it needs must block.
    const reader = reading;
    reading = undefined;
    try {
      this.#recovery.repair?.();
    } catch (error) {
      // It needed another latch, and could not have it. The next acquirer starts the repair again.
      this.#word.publish(dead << 2 | HELD);
      throw error;
    }
    reading = reader;
    return true;
  }
}
