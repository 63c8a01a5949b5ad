import type { Acknowledgement } from "./acknowledgement.ts";
import type { Interruption } from "./run.ts";
import { NONE, Stage } from "./stage.ts";

/** Holds one item until every open branch has taken it. The branches' own stages do the buffering. */
class Hub {
  readonly branches = new Set<Branch>();
  /** The branches that have yet to take the item. */
  readonly owed = new Set<Branch>();
  item: unknown;
  acknowledgement: Acknowledgement | undefined;

  constructor(readonly upstream: Stage) {}

  refill(): void {
    const item = this.upstream.pull();
    if (item === NONE) return;
    this.item = item;
    this.acknowledgement = this.upstream.acknowledgement;
    for (const branch of this.branches) this.owed.add(branch);
  }
}

class Branch extends Stage {
  readonly #hub: Hub;

  constructor(hub: Hub) {
    super(hub.upstream.run);
    this.#hub = hub;
    hub.branches.add(this);
  }

  get isDrained(): boolean {
    return !this.#hub.owed.has(this) && this.#hub.upstream.isDrained;
  }

  override limitReadAhead(): void {
    this.#hub.upstream.limitReadAhead();
  }

  pull(): unknown {
    const hub = this.#hub;
    if (hub.owed.size === 0) {
      const wasDrained = hub.upstream.isDrained;
      hub.refill();
      // The branches that had their turn before this one have not seen the end.
      if (hub.upstream.isDrained !== wasDrained) this.run.scheduler.wake();
    }
    if (!hub.owed.delete(this)) return NONE;
    this.acknowledgement = hub.owed.size > 0 ? hub.acknowledgement?.retain() : hub.acknowledgement;
    return hub.item;
  }

  protected release(interruption: Interruption | undefined): void {
    const { branches, owed, upstream } = this.#hub;
    branches.delete(this);
    owed.delete(this);
    if (branches.size === 0) upstream.close(interruption);
    this.run.scheduler.wake();
  }
}

/** Returns `count` stages that each pass on every item of `upstream`. */
export function fanOut(upstream: Stage, count: number): Stage[] {
  const hub = new Hub(upstream);
  upstream.run.expectEnds(count - 1);
  return Array.from({ length: count }, () => new Branch(hub));
}
