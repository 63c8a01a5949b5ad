import { codec, ConcurrentDictionary } from "@interlock/collections";
import { mirror } from "@interlock/observable";
import {
  compare,
  type Contender,
  type Figure,
  measure,
  median,
  threads,
  together,
} from "../harness/mod.ts";
import type { api } from "../workers/mirror.ts";

const BY_HAND = { interval: Infinity };
const WRITES_PER_FLUSH = 100;
const FRAME_MS = 16;
const WARM_UP_MS = 300;
const WRITING_MS = 2000;

function filled(size: number): ConcurrentDictionary<number, number> {
  const shared = new ConcurrentDictionary({ key: codec.int32, value: codec.float64 });
  for (let key = 0; key < size; key++) shared.set(key, 0);
  return shared;
}

function writing(name: string, shared: ConcurrentDictionary<number, number>): Contender {
  const { size } = shared;
  return {
    name,
    run(count) {
      for (let i = 1; i <= count; i++) shared.set(i % size, i);
      return shared.get(count % size);
    },
  };
}

/** Times only the flushes, and counts the changes that they report. */
function catchingUp(size: number): Contender {
  const shared = filled(size);
  const copy = mirror(shared, BY_HAND);
  let [value, reported] = [0, 0];
  copy.observe((changes) => reported += changes.length);
  return {
    name: `${size.toLocaleString("en")} entries`,
    async run(count, timer) {
      reported = 0;
      for (let written = 0; written < count; written += WRITES_PER_FLUSH) {
        for (let i = 0; i < WRITES_PER_FLUSH; i++) shared.set(++value * 7919 % size, value);
        await timer.time(copy.flush);
      }
      return reported;
    },
  };
}

/** A worker rewrites `hot` of 100,000 keys flat out, alone and then beside a mirror. */
async function besideWriter(hot: number): Promise<Figure[]> {
  const shared = filled(100_000), [writer] = await threads<typeof api>("mirror.ts", 1);
  const rewrite = async (ms: number) => (await together([writer.rewrite(shared, hot, ms)]))[0];
  await rewrite(WARM_UP_MS);
  const alone = await rewrite(WRITING_MS);

  const copy = mirror(shared, BY_HAND), times: number[] = [];
  const timer = setInterval(() => {
    const start = performance.now();
    copy.flush();
    times.push(performance.now() - start);
  }, FRAME_MS);
  const mirrored = await rewrite(WRITING_MS);
  clearInterval(timer);
  copy.flush();
  copy.dispose();
  if (copy.size !== shared.size || [...copy].some(([key, value]) => shared.get(key) !== value)) {
    throw new Error("Cannot trust the mirror: it differs from the dictionary");
  }
  return [
    { label: "catching up, median", value: median(times), unit: "ms" },
    { label: "longest write, with the mirror", value: mirrored, unit: "ms" },
    { label: "longest write, with none", value: alone, unit: "ms" },
  ];
}

export default [
  compare("a writer's set", {
    expected: (count) => count,
    setup({ defer }) {
      const mirrored = filled(10_000);
      defer(mirror(mirrored, BY_HAND).dispose);
      return [writing("with a mirror", mirrored), writing("with none", filled(10_000))];
    },
  }),
  compare(`catching up on ${WRITES_PER_FLUSH} writes`, {
    expected: (count) => count,
    unit: "changes",
    step: WRITES_PER_FLUSH,
    setup: () => [catchingUp(200_000), catchingUp(2000)],
  }),
  measure("a worker rewrites 100 of 100,000 keys", () => besideWriter(100)),
  measure("a worker rewrites all of 100,000 keys", () => besideWriter(100_000)),
];
