// Heat spreads along a rod. Each worker computes one half, and needs its neighbour's values from
// the phase before, so a Barrier keeps the two in step.
//
//     deno run --allow-read examples/phased_heat/main.ts

import { Barrier, spawn } from "@interlock/sync";
import { createRod, flow } from "./rod.ts";
import type { api } from "./worker.ts";

const LENGTH = 100;
const MIDDLE = LENGTH / 2;
const phases = 2000;

const entry = new URL("./worker.ts", import.meta.url);
await using left = await spawn<typeof api>(entry);
await using right = await spawn<typeof api>(entry);

const [rod, barrier] = [createRod(LENGTH), new Barrier(2)];
await Promise.all([
  left.call.simulate(rod, { part: [1, MIDDLE], phases, barrier }),
  right.call.simulate(rod, { part: [MIDDLE, LENGTH - 1], phases, barrier }),
]);

const alone = createRod(LENGTH);
for (let phase = 0; phase < phases; phase++) flow(alone, phase, [1, LENGTH - 1]);
const [found, expected] = [rod[phases % 2], alone[phases % 2]];
if (found.some((degrees, i) => degrees !== expected[i])) {
  throw new Error("Wrong temperatures: they differ from those of one thread");
}
console.log(
  `After ${barrier.currentPhase} phases the middle is at ${found[MIDDLE].toFixed(2)} degrees`,
);
