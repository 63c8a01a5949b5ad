import { InvalidOperationError, type WaitOptionsOrSignal } from "@interlock/sync";
import {
  assertInteger,
  attach,
  checkWaitSync,
  DISPOSE,
  overdue,
  park,
  parkSync,
  register,
  releaseGuard,
  releaseOverdue,
  Shared,
  StackOverflow,
  STATE,
  type Wait,
} from "@interlock/sync/internal";
import { Blocks, blocksLayout } from "./internal/memory/blocks.ts";

/** The options of a {@linkcode BufferPool}. The blocks may take 2 GiB in all. */
export interface BufferPoolOptions {
  /** The bytes in each block. */
  blockSize: number;
  /** How many blocks there are: up to 1,048,576. */
  count: number;
}

/** The sole use of one block of a {@linkcode BufferPool}, until `release` or `detach`. */
export interface BufferLease extends Disposable {
  /**
   * The block, in shared memory, as its last user left it. It is aligned for any typed array. Keep
   * no view of it past the lease: reading this property then throws `InvalidOperationError`.
   */
  readonly bytes: Uint8Array;
  /** Returns the block to the pool. Once the lease has ended, it does nothing. */
  release(): void;
  /** Ends the lease, but keeps the block for whoever claims the ticket: a positive int32. */
  detach(): number;
}

class Lease implements BufferLease {
  readonly #blocks: Blocks;
  readonly #block: number;
  #ending: "released" | "detached" | undefined;

  constructor(blocks: Blocks, block: number) {
    this.#blocks = blocks;
    this.#block = block;
  }

  get bytes(): Uint8Array {
    this.#assertHeld("use");
    return this.#blocks.bytesOf(this.#block);
  }

  release(): void {
    if (this.#ending !== undefined) return;
    try {
      this.#blocks.release(this.#block, () => this.#ending = "released");
    } catch (error) {
      if (error instanceof StackOverflow) {
        overdue.push(this);
        Promise.resolve().then(releaseOverdue);
      }
      throw error;
    }
  }

  detach(): number {
    this.#assertHeld("detach");
    this.#ending = "detached";
    return this.#blocks.issue(this.#block);
  }

  /** Also keeps Vue from wrapping it in a proxy. */
  get [Symbol.toStringTag](): string {
    return "BufferLease";
  }

  [DISPOSE](): void {
    this.release();
  }

  #assertHeld(action: string): void {
    if (this.#ending === undefined) return;
    throw new InvalidOperationError(`Cannot ${action} the block: its lease was ${this.#ending}`);
  }
}

/**
 * Blocks of shared memory, for payloads that are too large to copy. One thread fills a block and
 * passes on its ticket, through a queue, say; another claims the ticket and reads the same bytes.
 * A block has no owner, so one that a dead thread had does not come back.
 *
 * @example
 * ```ts
 * import { BufferPool } from "@interlock/collections";
 * import { assertEquals } from "@std/assert";
 *
 * const frames = new BufferPool({ blockSize: 1 << 20, count: 4 });
 * const rented = await frames.rent();
 * rented.bytes.fill(7);
 * const ticket = rented.detach();
 *
 * using claimed = frames.claim(ticket); // on any thread
 * assertEquals(claimed.bytes[0], 7);
 * ```
 */
export class BufferPool extends Shared {
  static {
    register(this, "BufferPool", import.meta.url);
  }

  readonly #blocks = new Blocks(this);
  readonly #renting: Wait<BufferLease> = {
    name: "BufferPool.rent",
    futex: this.#blocks.returned,
    attempt: () => this.tryRent(),
    undo: releaseGuard,
  };

  /** Creates a pool whose blocks are all free. */
  constructor(options: BufferPoolOptions) {
    super(() => blocksLayout(options));
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from(data: unknown): BufferPool {
    return attach(BufferPool, data);
  }

  /** Waits for a free block, and leases it. */
  rent(options?: WaitOptionsOrSignal): Promise<BufferLease> {
    return park(this.#renting, options);
  }

  /** The blocking form of `rent`. */
  rentSync(options?: WaitOptionsOrSignal): BufferLease {
    checkWaitSync(this.#renting.name, options);
    return this.tryRent() ?? parkSync(this.#renting, options);
  }

  /** Leases a block, if one is free. */
  tryRent(): BufferLease | undefined {
    releaseOverdue();
    const block = this.#blocks.take();
    return block === undefined ? undefined : new Lease(this.#blocks, block);
  }

  /** Leases the block that was detached for `ticket`. A second claim is an `InvalidOperationError`. */
  claim(ticket: number): BufferLease {
    assertInteger(ticket, "ticket", [1]);
    const block = this.#blocks.redeem(ticket);
    if (block !== undefined) return new Lease(this.#blocks, block);
    throw new InvalidOperationError(
      `Cannot claim ticket ${ticket}: it is already claimed, or is not from this pool`,
    );
  }

  /** What `console.log` shows. */
  [STATE](): unknown {
    return this.#blocks.state;
  }
}
