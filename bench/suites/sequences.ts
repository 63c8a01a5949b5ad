// The queue, stack, bag, list and pool, beside a thread that owns the same data.

import { codec, ConcurrentBag } from "@interlock/collections";
import { compare, type Contender, threads } from "../harness/mod.ts";
import { besideOwnerThread } from "../owner_thread.ts";
import type { api } from "../workers/bag.ts";

const BURST = 100;

async function bagOn(size: number, name: string): Promise<Contender> {
  const team = await threads<typeof api>("bag.ts", size);
  const bag = new ConcurrentBag({ codec: codec.int32 });
  return {
    name,
    async run(count, timer) {
      const jobs = team.map((each, id) => each.addAndTake(bag, id, BURST, count / size));
      return (await timer.together(jobs)).reduce((a, b) => a + b);
    },
  };
}

export default [
  ...await besideOwnerThread("sequences.ts"),

  compare("ConcurrentBag, each thread taking its own items", {
    unit: "items",
    step: 2 * BURST,
    expected: (count) => count,
    setup:
      async () => [await bagOn(2, "2 threads"), { ...await bagOn(1, "1 thread"), target: 1.5 }],
  }),
];
