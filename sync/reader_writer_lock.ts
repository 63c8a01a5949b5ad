import { Guard } from "./guard.ts";
import {
  ACCESS_NAMES,
  READER_WRITER_WORDS,
  ReaderWriterState,
} from "./internal/lock/reader_writer_state.ts";
import { attach, register, Shared, STATE } from "./internal/shared/shared.ts";
import { checkWaitSync } from "./internal/wait/wait.ts";
import { UpgradeableGuard, WriteGuard } from "./reader_writer_guards.ts";
import type { WaitOptionsOrSignal } from "./wait_options.ts";
import { releaseOverdue } from "./internal/wait/overdue.ts";

/**
 * A lock for many readers or one writer. Running threads go first, but a writer that has waited
 * holds back new readers, and the readers who waited go before the next writer, so neither side
 * starves. Up to 256 threads can read or wait at the same moment.
 *
 * @example
 * ```ts
 * import { ReaderWriterLock } from "@interlock/sync";
 * import { assertEquals } from "@std/assert";
 *
 * const lock = new ReaderWriterLock();
 * using _first = await lock.read();
 * using _second = await lock.read();
 * assertEquals(lock.tryWrite(), undefined);
 * ```
 */
export class ReaderWriterLock extends Shared {
  static {
    register(this, "ReaderWriterLock", import.meta.url);
  }

  readonly #state = new ReaderWriterState(this);
  readonly #read = { guard: (): Guard => new Guard(this.#state.releases.read) };
  readonly #write = { guard: (): WriteGuard => new WriteGuard(this.#state) };
  readonly #upgradeableRead = { guard: (): UpgradeableGuard => new UpgradeableGuard(this.#state) };

  /** Creates it unlocked. */
  constructor() {
    super(() => ({ words: READER_WRITER_WORDS }));
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from(data: unknown): ReaderWriterLock {
    return attach(ReaderWriterLock, data);
  }

  /** The read guards that are out at this moment, not counting an upgradeable one. */
  get currentReadCount(): number {
    releaseOverdue();
    return this.#state.holds.readCount;
  }

  /** Whether a write guard is out at this moment. */
  get isWriteLocked(): boolean {
    releaseOverdue();
    return this.#state.holds.writer !== undefined;
  }

  /** Waits to read. A thread that is already reading passes any waiting writer. */
  read(options?: WaitOptionsOrSignal): Promise<Guard> {
    return this.#state.enter("read", this.#read, options);
  }

  /** Blocks to read. Throws `DeadlockError` if this thread is writing. */
  readSync(options?: WaitOptionsOrSignal): Guard {
    checkWaitSync(ACCESS_NAMES.read, options);
    const guard = this.#read.guard();
    if (!this.#state.holds.tryReadQuickly()) this.#state.enterSync("read", options);
    return guard;
  }

  /** Starts to read, unless a writer holds the lock or has the next turn. */
  tryRead(): Guard | undefined {
    const guard = this.#read.guard();
    return this.#state.tryEnter("read") ? guard : undefined;
  }

  /** Waits to write. */
  write(options?: WaitOptionsOrSignal): Promise<WriteGuard> {
    return this.#state.enter("write", this.#write, options);
  }

  /** Blocks to write. Throws `DeadlockError` if this thread has any guard of this lock. */
  writeSync(options?: WaitOptionsOrSignal): WriteGuard {
    checkWaitSync(ACCESS_NAMES.write, options);
    const guard = this.#write.guard();
    if (!this.#state.holds.tryWriteQuickly()) this.#state.enterSync("write", options);
    return guard;
  }

  /** Starts to write, unless anyone holds the lock or readers have the next turn. */
  tryWrite(): WriteGuard | undefined {
    const guard = this.#write.guard();
    return this.#state.tryEnter("write") ? guard : undefined;
  }

  /** Waits for the one read hold that can be upgraded. */
  upgradeableRead(options?: WaitOptionsOrSignal): Promise<UpgradeableGuard> {
    return this.#state.enter("upgradeableRead", this.#upgradeableRead, options);
  }

  /** Blocks for that hold. Throws `DeadlockError` if this thread has it, or is writing. */
  upgradeableReadSync(options?: WaitOptionsOrSignal): UpgradeableGuard {
    checkWaitSync(ACCESS_NAMES.upgradeableRead, options);
    const guard = this.#upgradeableRead.guard();
    this.#state.enterSync("upgradeableRead", options);
    return guard;
  }

  /** Takes that hold if that needs no wait. */
  tryUpgradeableRead(): UpgradeableGuard | undefined {
    const guard = this.#upgradeableRead.guard();
    return this.#state.tryEnter("upgradeableRead") ? guard : undefined;
  }

  /** Frees the lock if its writer died, and tells whether it did. A dead reader needs no help. */
  recover(): boolean {
    return this.#state.recover();
  }

  /** What `console.log` shows. */
  [STATE](): unknown {
    return { currentReadCount: this.currentReadCount, isWriteLocked: this.isWriteLocked };
  }
}
