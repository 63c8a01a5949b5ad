// The worker pool's own protocols: dealing out positions, and waking each side of a lane.

import { WordBuffer } from "@interlock/collections/internal";
import { park } from "@interlock/sync/internal";
import { Board } from "../../pipeline/pool/board.ts";
import { NO_POSITION } from "../../pipeline/pool/dealer.ts";
import { ITEM, Lane, RESULT } from "../../pipeline/pool/lane.ts";
import { Lookout } from "../../pipeline/pool/lookout.ts";
import { anyCoder, readItem, writeItem } from "../../pipeline/pool/wire.ts";
import { type Desk, NO_TICKET } from "../../pipeline/pool/work.ts";
import { BLOCKED, scenario } from "../explorer/mod.ts";

const POSITIONS = [0, 1, 2, 3, 4, 5, 6, 7];
const ITEMS = [0, 1, 2];

/** Its capacity is large enough that no worker announces results merely because they are many. */
function newLane(workers: number): Lane {
  return new Lane(new Board(workers), {
    ...{ task: "", kind: "map", quotas: [], isStoppable: false },
    ...{ capacity: 16, retries: 0, input: "any", output: "any" },
  });
}

/** Each position is drawn once, and those that are left in blocks can be drawn by anyone. */
export const dealer = scenario({
  create() {
    const lane = newLane(4);
    lane.dealer.offer(POSITIONS.length);
    return lane;
  },
  initial: () => [...POSITIONS],
  operations: {
    draw: {
      argument: (random) => random.int(1, 3),
      run: ({ dealer }, size, { thread }) => dealer.draw(thread, size),
      // It finds nothing while the last positions are on their way into another worker's block.
      model: (left, _, { choose }) => left.splice(choose(left.length + 1), 1)[0] ?? NO_POSITION,
    },
    drawRest: {
      weight: 0,
      run({ dealer }) {
        const drawn = [];
        while (dealer.hasOffer) drawn.push(dealer.draw(0, 2));
        return drawn.sort();
      },
      model: (left) => left,
    },
  },
  last: ["drawRest"],
});

/** Waits as a stage does until there is a result for every item, and gives them. */
function collect(lane: Lane): Promise<unknown[]> {
  return new Promise((resolve, fail) => {
    let read = 0;
    const posted = () => lane.posted(0) + lane.posted(1);
    function round(): void {
      if (read === ITEMS.length) return;
      if ((read = posted()) < ITEMS.length) return lookout.watch();
      lookout.close();
      const words = lane.board.memory.current();
      resolve(ITEMS.map((slot) => readItem(words, lane.areaOf(slot, RESULT), anyCoder)));
    }
    const scheduler = { wake: () => void Promise.resolve().then(round) };
    const lookout = new Lookout(lane, { scheduler, fail }, () => posted() > read);
    scheduler.wake();
  });
}

/** No worker sleeps beside an item, and no stage beside a result, though the worker never rests. */
export const wakeUps = scenario({
  create: () => newLane(2),
  initial: () => ({ open: 0, posted: 0 }),
  program(random) {
    const share = random.int(1, ITEMS.length);
    const work = ITEMS.map(() => "work");
    return [[...ITEMS.map(() => "feed"), "collect"], work.slice(0, share), work.slice(share)];
  },
  operations: {
    feed: {
      run(lane, _, { local }) {
        const slot = local.fed ??= 0;
        const buffer = writeItem(WordBuffer.rent(), anyCoder, slot, "item");
        return park({
          name: "feed",
          futex: [],
          recheck: 1,
          attempt: () => lane.store(slot, ITEM, buffer) || undefined,
        }).then(() => {
          lane.label(slot, slot);
          lane.offer(++local.fed);
        });
      },
      model: (state) => void state.open++,
    },
    work: {
      async run(lane, _, { thread, local }) {
        const desk: Desk = local.desk ??= lane.deskFor(thread - 2);
        function attempt(): number | undefined {
          const slot = desk.claim(2);
          return slot === NO_TICKET ? undefined : slot;
        }
        const slot = await park({ name: "work", futex: lane.board.bell, attempt });
        desk.finish(slot, `result ${desk.itemOf(slot)}`);
      },
      model: [
        (state) => state.open > 0 ? void state.open-- : BLOCKED,
        (state) => void state.posted++,
      ],
    },
    collect: {
      run: collect,
      model: ({ posted }) => posted < ITEMS.length ? BLOCKED : ITEMS.map((n) => `result ${n}`),
    },
  },
});
