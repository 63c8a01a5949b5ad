import { type Barrier, expose } from "@interlock/sync";
import { flow, type Rod } from "./rod.ts";

interface Plan {
  part: readonly [number, number];
  phases: number;
  barrier: Barrier;
}

export const api = expose({
  simulate(rod: Rod, { part, phases, barrier }: Plan): void {
    try {
      for (let phase = 0; phase < phases; phase++) {
        flow(rod, phase, part);
        barrier.signalAndWaitSync();
      }
    } finally {
      // So that the others do not wait for ever if this one fails.
      barrier.removeParticipants(1);
    }
  },
});
