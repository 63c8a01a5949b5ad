import { Guard } from "./guard.ts";
import { enter, enterSync, type Entrance, tryEnter } from "./internal/lock/access_wait.ts";
import { READER_WRITER_WORDS, ReaderWriterState } from "./internal/lock/reader_writer_state.ts";
import { attach, register, Shared, STATE } from "./internal/shared/shared.ts";
import type { Access } from "./internal/lock/turns.ts";
import { UpgradeableGuard, WriteGuard } from "./reader_writer_guards.ts";
import type { WaitOptionsOrSignal } from "./wait_options.ts";

/**
 * A lock for many readers or one writer. A waiting writer holds back new readers, and the readers
 * who waited go before the next writer, so neither side starves. Up to 256 threads can read or
 * wait at the same moment.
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
  readonly #read = this.#entrance("read", () => new Guard(this.#state.holds.read));
  readonly #write = this.#entrance("write", () => new WriteGuard(this.#state));
  readonly #upgradeable = this.#entrance(
    "upgradeableRead",
    () => new UpgradeableGuard(this.#state),
  );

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
    return this.#state.readCount;
  }

  /** Whether a write guard is out at this moment. */
  get isWriteLocked(): boolean {
    return this.#state.isWriteLocked;
  }

  /** Waits to read. A thread that is already reading passes any waiting writer. */
  read(options?: WaitOptionsOrSignal): Promise<Guard> {
    return enter(this.#read, options);
  }

  /** Blocks to read. Throws `DeadlockError` if this thread is writing. */
  readSync(options?: WaitOptionsOrSignal): Guard {
    return enterSync(this.#read, options);
  }

  /** Starts to read, unless a writer holds the lock or has the next turn. */
  tryRead(): Guard | undefined {
    return tryEnter(this.#read);
  }

  /** Waits to write. */
  write(options?: WaitOptionsOrSignal): Promise<WriteGuard> {
    return enter(this.#write, options);
  }

  /** Blocks to write. Throws `DeadlockError` if this thread has any guard of this lock. */
  writeSync(options?: WaitOptionsOrSignal): WriteGuard {
    return enterSync(this.#write, options);
  }

  /** Starts to write, unless anyone holds the lock or readers have the next turn. */
  tryWrite(): WriteGuard | undefined {
    return tryEnter(this.#write);
  }

  /** Waits for the one read hold that can be upgraded. */
  upgradeableRead(options?: WaitOptionsOrSignal): Promise<UpgradeableGuard> {
    return enter(this.#upgradeable, options);
  }

  /** Blocks for that hold. Throws `DeadlockError` if this thread has it, or is writing. */
  upgradeableReadSync(options?: WaitOptionsOrSignal): UpgradeableGuard {
    return enterSync(this.#upgradeable, options);
  }

  /** Takes that hold if that needs no wait. */
  tryUpgradeableRead(): UpgradeableGuard | undefined {
    return tryEnter(this.#upgradeable);
  }

  /** Frees the lock if its writer died, and tells whether it did. A dead reader needs no help. */
  recover(): boolean {
    return this.#state.recover();
  }

  /** What `console.log` shows. */
  [STATE](): unknown {
    return { currentReadCount: this.currentReadCount, isWriteLocked: this.isWriteLocked };
  }

  #entrance<G>(access: Access, guard: () => G): Entrance<G> {
    return { name: `ReaderWriterLock.${access}`, state: this.#state, access, guard };
  }
}
