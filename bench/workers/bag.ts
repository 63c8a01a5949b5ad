import type { ConcurrentBag } from "@interlock/collections";
import { serve } from "../harness/worker.ts";

export const api = serve({
  /** Adds `burst` items and takes as many, over and over. Gives how many of them were its own. */
  addAndTake(bag: ConcurrentBag<number>, id: number, burst: number, count: number): number {
    let own = 0;
    for (let done = 0; done < count; done += burst) {
      for (let i = 0; i < burst; i++) bag.add(id);
      for (let i = 0; i < burst; i++) if (bag.tryTake() === id) own++;
    }
    return own;
  },
});
