import { Futex } from "./wait/futex.ts";
import { isError } from "./brand.ts";
import { REASON_WORDS, StoredError } from "./stored_error.ts";
import { Latch } from "./lock/latch.ts";
import { enqueue } from "./wait/wait_queue.ts";
import { joinWatchdog } from "./wait/watchdog.ts";
import { sharedNow } from "./shared/thread_registry.ts";
import { type Handle, type Shared, wordsOf } from "./shared/shared.ts";
import { startTimer } from "./wait/timer.ts";

// Words:
//   DEADLINE  64 bits: microseconds on the shared clock
//   FLAGS     bit 0 WAITING, bit 1 CANCELLED, bit 2 EXPIRED, bit 3 TIMED (there is a deadline),
//             bit 4 FINAL (no one can cancel it or move its deadline any more), and above them a
//             count of deadlines; at most one of CANCELLED and EXPIRED is ever set
//   LATCH     held to write the deadline or the reason, which is complete before CANCELLED is set
//   REASON    a stored error
const FLAGS = 2;
const LATCH = 3;
const REASON = 4;

const CANCELLED = 2;
const EXPIRED = 4;
const TIMED = 8;
const FINAL = 16;
const NEXT_DEADLINE = 32;
const OVER = CANCELLED | EXPIRED;

/** A deadline, in microseconds, that stands for none. */
const NEVER = 2 ** 62;

/** The size of a token. */
export const CANCELLATION_WORDS: number = REASON + REASON_WORDS;

/** The property through which a source reaches its token's state. */
export const CANCELLATION: unique symbol = Symbol("cancellation");

/**
 * The state that a source writes and its token reads.
 *
 * @internal
 */
export class Cancellation {
  /** Set on the original if another thread may cancel it: then its collection finalizes nothing. */
  isCancellableElsewhere = false;
  /** Not the token itself, which its watchers must not keep from being collected. */
  readonly #owner: Pick<Handle, "id" | "kind">;
  readonly #words: Int32Array;
  readonly #flags: Futex;
  readonly #deadline: BigInt64Array;
  #reason: { value: unknown } | undefined;
  /** Those who watch through this view, and so learn of its own changes at once. */
  #watchers: Set<() => void> | undefined;

  /** The state in `token`'s memory. */
  constructor(token: Shared) {
    this.#owner = { id: token.handle.id, kind: token.handle.kind };
    this.#words = wordsOf(token);
    this.#flags = new Futex(token.handle, this.#words, FLAGS);
    this.#deadline = new BigInt64Array(this.#words.buffer, this.#words.byteOffset, 1);
  }

  /** Whether it was cancelled or its deadline has passed. Once true, it stays so on all threads. */
  get isOver(): boolean {
    for (;;) {
      const seen = this.#flags.load();
      if (seen & OVER) return true;
      if (!(seen & TIMED) || this.#timeLeft() > 0) return false;
      if (this.#flags.tryPublish(seen, seen | EXPIRED)) return true;
    }
  }

  /** Why, once it is over. */
  get reason(): unknown {
    return (this.#reason ??= { value: this.#readReason() }).value;
  }

  /** Ends it, unless it is over. Other threads get a copy of the reason. */
  cancel(reason: unknown): void {
    const store = this.#storedReason().prepare(asError(reason));
    this.#whileLive(() => {
      store();
      if (this.#change((flags) => flags | CANCELLED)) this.#reason = { value: reason };
    });
  }

  /** Sets or moves the deadline, unless it is over. */
  expireAfter(delay: number): void {
    const deadline = Math.min(Math.ceil((sharedNow() + delay) * 1000), NEVER);
    this.#whileLive(() => {
      Atomics.store(this.#deadline, 0, BigInt(deadline));
      this.#change((flags) => (flags | TIMED) + NEXT_DEADLINE);
    });
  }

  /** Declares that it will not be cancelled, so that watchers on all threads can let go of it. */
  finalize(): void {
    this.#change((flags) => flags | FINAL);
    this.#tellWatchers();
  }

  /**
   * Calls `fire` once it is over, never from within this call, and returns the function that stops
   * watching. If it turns out that it will never be over, this calls `giveUp` instead.
   */
  watch(fire: (reason: unknown) => void, giveUp?: () => void): () => void {
    let active = true;
    let stopTimer: (() => void) | undefined;
    const stop = (): void => {
      if (!active) return;
      active = false;
      this.#watchers!.delete(advance);
      stopTimer?.();
      leaveWatchdog();
      ticket.leave();
    };
    let report = (): void => queueMicrotask(() => fire(this.reason));
    const advance = (): boolean => {
      stopTimer?.();
      if (this.isOver) {
        stop();
        report();
      } else if (this.#isEndless()) {
        stop();
        giveUp?.();
      } else if (this.#flags.load() & TIMED) {
        stopTimer = startTimer(this.#timeLeft(), advance, { keepAlive: false });
      }
      return !active;
    };
    const leaveWatchdog = joinWatchdog({ keepAlive: false });
    const ticket = enqueue({ advance }, this.#flags);
    (this.#watchers ??= new Set()).add(advance);
    ticket.serve();
    report = () => fire(this.reason);
    return stop;
  }

  #whileLive(write: () => void): void {
    const latch = new Latch(this.#owner, { words: this.#words, index: LATCH });
    latch.run(() => this.isOver || write());
    this.#tellWatchers();
  }

  #tellWatchers(): void {
    this.#watchers?.forEach((advance) => advance());
  }

  #isEndless(): boolean {
    const flags = this.#flags.load();
    if ((flags & (FINAL | OVER)) !== FINAL) return false;
    return !(flags & TIMED) || Atomics.load(this.#deadline, 0) === BigInt(NEVER);
  }

  #change(next: (flags: number) => number): boolean {
    for (;;) {
      const seen = this.#flags.load();
      if (seen & OVER) return false;
      if (this.#flags.tryPublish(seen, next(seen))) return true;
    }
  }

  #timeLeft(): number {
    return Number(Atomics.load(this.#deadline, 0)) / 1000 - sharedNow();
  }

  #readReason(): unknown {
    if (this.#flags.load() & EXPIRED) {
      return new DOMException("The token's deadline has passed", "TimeoutError");
    }
    return this.#storedReason().error;
  }

  #storedReason(): StoredError {
    return new StoredError(this.#words.subarray(REASON));
  }
}

function asError(reason: unknown): Error {
  if (isError(reason)) return reason;
  return new DOMException(typeof reason === "string" ? reason : "Cancelled", "AbortError");
}
