import { CancellationToken } from "@interlock/sync";
import { CANCELLATION, onAbort, WATCH } from "@interlock/sync/internal";

/**
 * A token that is also cancelled when one of its parents is. Each look at it looks at them, so that
 * a task that blocks or computes needs no other thread to pass the cancellation on.
 */
export class LinkedToken extends CancellationToken {
  readonly #parents: CancellationToken[];
  #unwatch: (() => void)[];

  constructor(parents: CancellationToken[]) {
    super();
    this.#parents = parents;
    this.#unwatch = parents.map((parent) => onAbort(parent, () => this.#follow()));
  }

  /** Stops watching the parents from the event loop. */
  unlink(): void {
    this.#follow();
    for (const unwatch of this.#unwatch.splice(0)) unwatch();
  }

  override get isCancellationRequested(): boolean {
    this.#follow();
    return super.isCancellationRequested;
  }

  override throwIfCancellationRequested(): void {
    this.#follow();
    super.throwIfCancellationRequested();
  }

  override get signal(): AbortSignal {
    this.#follow();
    return super.signal;
  }

  override [WATCH](fire: (reason: unknown) => void): () => void {
    this.#follow();
    return super[WATCH](fire);
  }

  #follow(): void {
    for (const parent of this.#parents) {
      if (!parent.isCancellationRequested || this[CANCELLATION].isOver) continue;
      this[CANCELLATION].cancel(parent[CANCELLATION].reason);
    }
  }
}
