import { InvalidOperationError } from "./errors.ts";
import { Guard } from "./guard.ts";
import { HOLD } from "./internal/lock/hold.ts";
import { ACCESS_NAMES, type ReaderWriterState } from "./internal/lock/reader_writer_state.ts";
import { checkWaitSync } from "./internal/wait/wait.ts";
import type { WaitOptionsOrSignal } from "./wait_options.ts";

function assertHolding(guard: Guard, action: string): void {
  if (guard[HOLD] !== undefined) return;
  throw new InvalidOperationError(`Cannot ${action} the guard: it no longer holds the lock`);
}

/**
 * The sole hold on a `ReaderWriterLock`.
 *
 * @example
 * ```ts
 * import { ReaderWriterLock } from "@interlock/sync";
 * import { assertEquals } from "@std/assert";
 *
 * const lock = new ReaderWriterLock();
 * using writing = await lock.write();
 * using _reading = writing.downgrade();
 * assertEquals([lock.isWriteLocked, lock.currentReadCount], [false, 1]);
 * ```
 */
export class WriteGuard extends Guard {
  readonly #state: ReaderWriterState;

  /** Guards come from locks; there is no need to make one. */
  constructor(state: ReaderWriterState) {
    super(state.releases.write);
    this.#state = state;
  }

  /** Trades this guard for a read guard, with no other writer in between. It never waits. */
  downgrade(): Guard {
    assertHolding(this, "downgrade");
    const guard = new Guard(this.#state.releases.read);
    this.#state.downgrade();
    this[HOLD] = undefined;
    return guard;
  }

  /** Its class's name. */
  override get [Symbol.toStringTag](): string {
    return "WriteGuard";
  }
}

/**
 * A read hold on a `ReaderWriterLock` that can become the write hold, with no other writer in
 * between. There is one at a time, beside any number of plain readers.
 *
 * @example
 * ```ts
 * import { ReaderWriterLock } from "@interlock/sync";
 *
 * const lock = new ReaderWriterLock();
 * const table = new Int32Array(new SharedArrayBuffer(4));
 * using looking = await lock.upgradeableRead();
 * if (table[0] === 0) {
 *   using _writing = await looking.upgrade();
 *   table[0] = 42;
 * }
 * ```
 */
export class UpgradeableGuard extends Guard {
  readonly #state: ReaderWriterState;
  readonly #upgrade = {
    guard: (): Guard => new Guard(this.#state.releases.upgrade),
    check: (): void => assertHolding(this, "upgrade"),
  };

  /** Guards come from locks; there is no need to make one. */
  constructor(state: ReaderWriterState) {
    super(state.releases.upgradeableRead);
    this.#state = state;
  }

  /**
   * Waits for the readers to leave, and returns a write guard. After its release, or if this fails,
   * the hold is upgradeable as before.
   */
  upgrade(options?: WaitOptionsOrSignal): Promise<Guard> {
    return this.#state.enter("upgrade", this.#upgrade, options);
  }

  /** The blocking form of `upgrade`. Throws `DeadlockError` if this thread has another guard. */
  upgradeSync(options?: WaitOptionsOrSignal): Guard {
    checkWaitSync(ACCESS_NAMES.upgrade, options);
    this.#upgrade.check();
    const guard = this.#upgrade.guard();
    this.#state.enterSync("upgrade", options);
    return guard;
  }

  /** Returns a write guard if there are no readers. */
  tryUpgrade(): Guard | undefined {
    this.#upgrade.check();
    const guard = this.#upgrade.guard();
    return this.#state.tryEnter("upgrade") ? guard : undefined;
  }

  /** Its class's name. */
  override get [Symbol.toStringTag](): string {
    return "UpgradeableGuard";
  }
}
