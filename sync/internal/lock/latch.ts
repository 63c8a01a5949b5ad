// Near the end of the stack any call can throw, a release in a `finally` too, and so can any loop.
// So every hold goes through `#hold`, whose `catch` calls no JavaScript. It leaves the latch to the
// holder THROWN, which counts as dead, so the next acquirer repairs as after a death. A wake-up may
// have been lost with the throw, so it also counts a death, after which all waiters try again.
//
// A builtin needs about 20 words of stack, which the first compare-and-swap proves to be there. But
// V8 may deoptimise on the way to the `catch`, which widens the frames. Then only plain writes work.

import { AbandonedError, DeadlockError } from "../../errors.ts";
import type { Handle } from "../shared/shared.ts";
import {
  deathCount,
  describeThread,
  HELD,
  isDead,
  self,
  terminating,
} from "../shared/thread_registry.ts";
import { type Contender, RESTART } from "../wait/contender.ts";
import { WAITING } from "../wait/futex.ts";
import { StackOverflow } from "../wait/overdue.ts";
import { block } from "../wait/park_sync.ts";
import { WATCHDOG_INTERVAL } from "../wait/wait.ts";
import { holderIn, LockWord, RESERVED } from "./lock_word.ts";

// The word is a `LockWord`. While it is free, bits 2-29 hold a stamp that each release advances.
const STAMP_STEP = 4;
const STAMP_MASK = 0x3fff_fffc;
const MARK_MASK = ~(WAITING | RESERVED);

/** If the first compare-and-swap fails: wait, take it only if it is free, or give up. */
type Effort = "wait" | "try" | "quick";

/** An id that no thread has. */
const THROWN = 0;
const THROWN_MARK = THROWN << 2 | HELD;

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

/** The errors that were passed to {@linkcode refusal}. */
export const refusals: WeakSet<object> = /* @__PURE__ */ new WeakSet();

/** Marks an error that is thrown under a latch with nothing half changed, so it costs no repair. */
export function refusal<E extends object>(error: E): E {
  refusals.add(error);
  return error;
}

/** Whether the holder of a latch will never release it. */
export function isGone(holder: number): boolean {
  return holder === THROWN || isDead(holder);
}

/** What to do about a holder that died or threw. */
export interface Recovery {
  /** Whether a dead one left what cannot be repaired. If so the latch stays its, and all acquirers throw. */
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
  readonly #wake: (() => void) | undefined;
  /** The stamp when this view last held it, and so the best guess at the word. */
  #stamp = 0;

  /** A latch in the word at `index`, which starts as 0. `wake` is as in `run`, for each `call`. */
  constructor(
    owner: Pick<Handle, "id" | "kind">,
    { words, index, wake, ...recovery }:
      & { words: Int32Array; index: number; wake?(): void }
      & Recovery,
  ) {
    this.word = new LockWord(owner, words, index);
    this.#words = words;
    this.#index = index;
    this.#kind = owner.kind;
    this.#recovery = recovery;
    this.#wake = wake;
  }

  /** Whether this thread holds it. */
  get isMine(): boolean {
    return this.word.isMine;
  }

  /** Runs `fn` with the latch held. `wake` follows the release, and wakes those whom `fn` helped. */
  run<T>(fn: () => T, wake?: (result: T) => void): T {
    return this.#hold("wait", wake, fn, undefined)!;
  }

  /** As `run`, unless that would mean waiting. */
  tryRun<T>(fn: () => T): T | undefined {
    return this.#hold("try", undefined, fn, undefined);
  }

  /** As `run`, for a hot path: making a closure would cost as much as the latch does. */
  call<This, Args extends unknown[], T>(
    method: (this: This, ...args: Args) => T,
    target: This,
    ...args: Args
  ): T {
    return this.#hold("wait", this.#wake, method, target, ...args)!;
  }

  /** As `call`, if one atomic call takes the latch, as when this view was also the last to hold it. */
  tryCallQuickly<This, Args extends unknown[], T>(
    method: (this: This, ...args: Args) => T,
    target: This,
    ...args: Args
  ): T | undefined {
    return this.#hold("quick", this.#wake, method, target, ...args);
  }

  /** Takes the latch, or throws and holds nothing. The caller must see to its `release` itself. */
  acquire(): void {
    this.#hold("wait", undefined, undefined, undefined);
  }

  /** One try of a wait for the latch. */
  attempt(contender: Contender | undefined): true | undefined {
    const seen = this.word.take(contender);
    if (seen === undefined) return undefined;
    if (!(seen & HELD)) {
      this.#stamp = seen & STAMP_MASK;
      return true;
    }
    const holder = holderIn(seen);
    if (holder === self.id) {
      throw new DeadlockError(`Cannot use the ${this.#kind}: this thread is inside a call to it`);
    }
    return isGone(holder) && this.#inherit(holder) || undefined;
  }

  /** Frees it. */
  release(): void {
    this.word.free(this.#stamp = (this.#stamp + STAMP_STEP) & STAMP_MASK);
  }

  /** For a read that takes no latch: -1 while it is held, or else a stamp that each hold changes. */
  observe(): number {
    const seen = Atomics.load(this.#words, this.#index);
    return seen & HELD ? -1 : seen & STAMP_MASK;
  }

  /** V8 inlines it only while it has at most 460 bytes of bytecode. */
  #hold<This, Args extends unknown[], T>(
    effort: Effort,
    wake: ((result: T) => void) | undefined,
    fn: ((this: This, ...args: Args) => T) | undefined,
    target: This,
    ...args: Args
  ): T | undefined {
    const words = this.#words, index = this.#index, { mark } = self;
    const seen = Atomics.compareExchange(words, index, this.#stamp, mark);
    let isChanging = false, isDone = false, result: T | undefined;
    try {
      if (!this.#finishTaking(effort, seen) || fn === undefined) return undefined;
      isChanging = true;
      result = fn.apply(target, args);
      isDone = true;
      this.release();
      wake?.(result);
      return result;
    } catch (error) {
      try {
        if (isChanging && (error === RESTART || refusals.has(error as object))) {
          this.release();
          isChanging = false;
        }
      } catch { /* It is still held. */ }
      // If the word named this thread from the start, the hold is an outer call's.
      const isHeld = (seen & MARK_MASK) !== mark && (words[index] & MARK_MASK) === mark;
      if (isHeld || isChanging) {
        try {
          if (isHeld) Atomics.store(words, index, THROWN_MARK);
          Atomics.add(deathCount, 0, 1);
          Atomics.notify(words, index);
        } catch {
          if (isHeld && (words[index] & MARK_MASK) === mark) words[index] = THROWN_MARK;
          deathCount[0]++;
        }
      }
      // What has taken effect must reach the caller.
      if (isDone && (error as Error).constructor === StackOverflow) return result;
      throw error;
    }
  }

  /** Goes on from the first compare-and-swap, which saw `seen`. Tells whether the latch is held. */
  #finishTaking(effort: Effort, seen: number): boolean {
    const isTaken = seen === this.#stamp;
    if (effort === "quick") return isTaken;
    if (!isTaken && !this.#takeSlowly(effort, seen)) return false;
    insteadOfBlocking.next = undefined;
    return true;
  }

  #takeSlowly(effort: Effort, seen: number): boolean {
    if (effort === "try") return !this.isMine && this.attempt(undefined) === true;
    if (seen & (HELD | RESERVED) || !this.word.tryUpdate(seen, self.mark)) this.#contend();
    else this.#stamp = seen & STAMP_MASK;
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
    const broken = dead !== THROWN && this.#recovery.isBroken?.(dead);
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
    this.#recovery.repair?.();
    insteadOfBlocking.every = every;
    return true;
  }
}

/** Runs `fn` with all the latches held. They are taken in order. */
export function runAll<T>(latches: readonly Latch[], fn: () => T): T {
  let held = 0;
  const next = (): T => held < latches.length ? latches[held++].run(next) : fn();
  return next();
}
