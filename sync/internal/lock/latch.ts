import { AbandonedError, DeadlockError } from "../../errors.ts";
import { Futex, WAITING } from "../wait/futex.ts";
import { block } from "../wait/park_sync.ts";
import {
  describeThread,
  HELD,
  holderOf,
  isDead,
  self,
  terminating,
} from "../shared/thread_registry.ts";
import type { Handle } from "../shared/shared.ts";
import { WATCHDOG_INTERVAL } from "../wait/wait.ts";

// The word:
//   bit 0      WAITING
//   bit 1      HELD
//   bits 2-29  while held, the holder's id; while free, a stamp that each release advances
const STAMP_STEP = 4;
const STAMP_MASK = 0x3fff_fffc;

/** How long to wait for a thread that this one killed. Blocked, it would never learn of the end. */
const GRACE = 500;

/** What to do about a holder that died. */
export interface Recovery {
  /** Whether it left what cannot be repaired. If so the latch stays its, and all acquirers throw. */
  isBroken?(dead: number): boolean;
  /** Finishes or undoes its change, with the latch held. It may itself be cut short and rerun. */
  repair?(): void;
}

/**
 * The internal lock: held briefly, never around user code, and deaf to time-outs, signals and
 * stop. It passes from a dead holder to the next acquirer, and is a sequence lock for readers.
 */
export class Latch {
  readonly #futex: Futex;
  readonly #words: Int32Array;
  readonly #index: number;
  readonly #kind: string;
  readonly #recovery: Recovery;
  /** The stamp when this view last held it, and so the best guess at the word. */
  #stamp = 0;

  /** A latch in the word at `index`, which starts as 0. */
  constructor(
    owner: Pick<Handle, "id" | "kind">,
    { words, index, ...recovery }: { words: Int32Array; index: number } & Recovery,
  ) {
    this.#futex = new Futex(owner, words, index);
    this.#words = words;
    this.#index = index;
    this.#kind = owner.kind;
    this.#recovery = recovery;
  }

  /** Whether this thread holds it. */
  get isMine(): boolean {
    return (this.#futex.load() & ~WAITING) === self.mark;
  }

  /** Takes the latch. It throws, holding nothing, only over a dead holder. */
  acquire(): void {
    const guess = this.#stamp;
    const seen = Atomics.compareExchange(this.#words, this.#index, guess, self.mark);
    if (seen !== guess && !this.#takeFree(seen)) this.#contend();
  }

  /** Takes the latch, unless that would mean waiting. */
  tryAcquire(): boolean {
    const seen = this.#futex.load();
    if (!(seen & HELD)) return this.#takeFree(seen);
    return isDead(holderOf(seen)) && this.#inherit(holderOf(seen)) === true;
  }

  /** Gives it back. */
  release(): void {
    this.#futex.publish(this.#stamp = (this.#stamp + STAMP_STEP) & STAMP_MASK);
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
    return seen & HELD ? -1 : seen;
  }

  #takeFree(seen: number): boolean {
    if (seen & HELD || !this.#futex.tryUpdate(seen, self.mark)) return false;
    this.#stamp = seen & ~WAITING;
    return true;
  }

  #contend(): void {
    let patience: number | undefined;
    block({
      name: this.#kind,
      futex: this.#futex,
      uninterruptible: true,
      recheck: terminating.size > 0 ? WATCHDOG_INTERVAL : undefined,
      attempt: () => {
        let seen: number;
        while (!((seen = this.#futex.load()) & HELD)) if (this.#takeFree(seen)) return true;
        const holder = holderOf(seen);
        if (holder === self.id) {
          throw new DeadlockError(
            `Cannot use the ${this.#kind}: this thread is inside a call to it`,
          );
        }
        if (isDead(holder)) return this.#inherit(holder);
        if (
          terminating.has(holder) && performance.now() > (patience ??= performance.now() + GRACE)
        ) {
          throw new AbandonedError(
            `Cannot use the ${this.#kind} yet: a thread was killed while using it, ` +
              "so await its `exited` first",
          );
        }
      },
    });
  }

  #inherit(dead: number): true | undefined {
    // The order matters: only while the word still names the dead thread is the damage its own.
    const broken = this.#recovery.isBroken?.(dead);
    for (;;) {
      const seen = this.#futex.load();
      if (!(seen & HELD) || holderOf(seen) !== dead) return undefined;
      if (broken) {
        throw new AbandonedError(
          `Cannot use the ${this.#kind}: ${describeThread(dead)} died in the middle of a change`,
        );
      }
      if (this.#futex.tryUpdate(seen, self.mark)) break;
    }
    // The last stamp went with the dead thread, and readers must not meet a recent one again.
    this.#stamp = Math.random() * STAMP_MASK & STAMP_MASK;
    try {
      this.#recovery.repair?.();
    } catch (error) {
      // It needed another latch, and could not have it. The next acquirer starts the repair again.
      this.#futex.publish(dead << 2 | HELD);
      throw error;
    }
    return true;
  }
}
