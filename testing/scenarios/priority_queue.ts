import { type Codec, codec, ConcurrentPriorityQueue } from "@interlock/collections";
import { itemOperations, type Random, scenario, uniqueText } from "../explorer/mod.ts";

interface Job {
  rank: number;
  id: unknown;
}

/** The model is a FIFO queue that is sorted after each add, which keeps equal ranks in order. */
function addRange(jobs: unknown[], range: Job[]): void {
  jobs.push(...range);
  (jobs as Job[]).sort((a, b) => a.rank - b.rank);
}

function jobs(idCodec: Codec<unknown>, id: (random: Random) => unknown) {
  const job = (random: Random): Job => ({ rank: random.int(1, 3), id: id(random) });
  const operations = itemOperations<ConcurrentPriorityQueue<Job>, Job>("fifo", {
    item: job,
    add: (queue, job) => queue.enqueue(job),
    addRange: (queue, jobs) => queue.enqueueRange(jobs),
    take: (queue) => queue.tryDequeue(),
  });
  return scenario({
    create(random) {
      const jobCodec = codec.struct({ rank: codec.int32, id: idCodec });
      const queue = new ConcurrentPriorityQueue({ codec: jobCodec, by: "rank", maxBytes: 8192 });
      // With 17 items its array is full, so that the next one moves it.
      for (let i = random.pick([0, 1, 6, 17]); i > 0; i--) queue.enqueue(job(random));
      return queue;
    },
    initial: (queue) => queue.toArray() as unknown[],
    operations: {
      ...operations,
      add: { ...operations.add, model: (jobs, job) => addRange(jobs, [job]) },
      addRange: { ...operations.addRange, model: addRange },
    },
    last: ["add", "toArray", "drain", "size"],
    kill: true,
  });
}

export const inSlots = jobs(codec.int32, (random) => random.int(1, 9999));
export const inBlocks = jobs(codec.string, uniqueText);
