import { assert } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { until } from "../../../testing/support.ts";
import { PoolState, WorkerWord } from "../pool_state.ts";
import { LoadBalancer } from "./load_balancer.ts";

describe("LoadBalancer", () => {
  it("leaves an offer to a less loaded worker, unless that one is stuck", async () => {
    const state = new PoolState(2);
    let isWoken = false;
    const [a, b] = [0, 1].map((worker) => new LoadBalancer(state, worker, () => isWoken = true));
    assert(a.mayTake());
    a.addLoad(1);
    assert(!a.mayTake() && b.mayTake());
    b.addLoad(1);
    assert(a.mayTake());
    a.addLoad(1);
    assert(!a.mayTake());

    await until(() => isWoken);
    assert(a.mayTake());
    a.addLoad(1);
    assert(a.mayTake());
    state.add(1, WorkerWord.rounds, 1);
    assert(!a.mayTake());
  });
});
