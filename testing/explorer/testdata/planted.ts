// Small programs, each sound or with one planted fault.

import { sharedWords } from "../../support.ts";
import { BLOCKED, itemSteps, scenario } from "../mod.ts";

/** A latch that opens once. */
function gate(open: (words: Int32Array) => void, wait: (words: Int32Array) => unknown) {
  return scenario({
    create: () => sharedWords(2),
    initial: () => ({ open: false }),
    operations: {
      open: { run: open, model: (gate) => void (gate.open = true) },
      wait: { run: wait, model: (gate) => gate.open ? undefined : BLOCKED },
    },
  });
}

function openAndNotify(words: Int32Array): void {
  Atomics.store(words, 0, 1);
  Atomics.notify(words, 0);
}

function block(words: Int32Array): void {
  while (Atomics.load(words, 0) === 0) Atomics.wait(words, 0, 0);
}

async function wait(words: Int32Array): Promise<void> {
  while (Atomics.load(words, 0) === 0) await Atomics.waitAsync(words, 0, 0).value;
}

export const soundGate = gate(openAndNotify, block);
export const soundPromiseGate = gate(openAndNotify, wait);
export const missingNotify = gate((words) => void Atomics.store(words, 0, 1), block);
export const missingNotifyForPromise = gate((words) => void Atomics.store(words, 0, 1), wait);
export const wakesOnlyOne = gate((words) => {
  if (Atomics.exchange(words, 0, 1) === 0) Atomics.notify(words, 0, 1);
}, block);

/** It sleeps in the parking layer's slices, whose next comparison would hide the fault. */
export const missingNotifyBehindWatchdog = gate(
  (words) => void Atomics.store(words, 0, 1),
  (words) => {
    while (Atomics.wait(words, 0, 0, 100) === "timed-out");
  },
);

export const checkThenAct = scenario({
  create: () => sharedWords(1),
  initial: () => ({ taken: false }),
  operations: {
    claim: {
      run: (words) => Atomics.load(words, 0) === 0 && Atomics.store(words, 0, 1) === 1,
      model: (state) => !state.taken && (state.taken = true),
    },
  },
});

export const flagBeforePayload = scenario({
  create: () => sharedWords(2),
  initial: () => ({ value: 0 }),
  operations: {
    publish: {
      run(words) {
        Atomics.store(words, 0, 1);
        words[1] = 42;
      },
      model: (state) => void (state.value = 42),
    },
    read: {
      run: (words) => Atomics.load(words, 0) === 1 ? words[1] || "torn" : 0,
      model: (state) => state.value,
    },
  },
});

/** A linked stack of the nodes 1 to 3, whose head is word 0 and advances by `tagStep` above 255. */
function linkedStack(tagStep: number) {
  const swing = (words: Int32Array, head: number, node: number): boolean =>
    Atomics.compareExchange(words, 0, head, (head & ~255) + tagStep | node) === head;
  return scenario({
    create() {
      const words = sharedWords(4);
      words.set([3, 0, 1, 2]);
      return words;
    },
    initial: () => ({ stack: [1, 2, 3], held: [[], [], [], []] as number[][] }),
    operations: {
      pop: {
        run(words, _, { local }) {
          for (;;) {
            const head = Atomics.load(words, 0);
            const node = head & 255;
            if (node === 0) return undefined;
            if (swing(words, head, Atomics.load(words, node))) {
              return (local.held ??= []).push(node), node;
            }
          }
        },
        model: ({ stack, held }, _, { thread }) =>
          stack.length > 0 ? (held[thread].push(stack.at(-1)!), stack.pop()) : undefined,
      },
      putBack: {
        run(words, _, { local }) {
          for (const node = local.held?.shift(); node !== undefined;) {
            const head = Atomics.load(words, 0);
            Atomics.store(words, node, head & 255);
            if (swing(words, head, node)) return;
          }
        },
        model: ({ stack, held }, _, { thread }) => void stack.push(...held[thread].splice(0, 1)),
      },
    },
    program: () => [["pop"], ["pop", "pop", "putBack"]],
    last: ["pop", "pop", "pop"],
  });
}

export const abaStack = linkedStack(0);
export const taggedStack = linkedStack(256);

/**
 * Each item goes in and comes out once, but a taker passes over a slot that is yet to be filled.
 */
export const reorderingQueue = scenario({
  create: () => sharedWords(32),
  initial: (): unknown[] => [],
  operations: {
    add: {
      argument: (random) => random.unique(),
      run(words, item) {
        for (let slot = 0; Atomics.compareExchange(words, slot, 0, item) !== 0;) slot++;
      },
      model: itemSteps("fifo").add,
    },
    take: {
      run: (words) => words.keys().map((slot) => Atomics.exchange(words, slot, 0)).find(Boolean),
      model: itemSteps("fifo").take,
    },
  },
});

function lock(words: Int32Array, index: number): void {
  while (Atomics.exchange(words, index, 1) === 1) Atomics.wait(words, index, 1);
}

function unlock(words: Int32Array, index: number): void {
  Atomics.store(words, index, 0);
  Atomics.notify(words, index);
}

export const lockOrder = scenario({
  create: () => sharedWords(2),
  operations: {
    both: {
      argument: (random) => random.pick([[0, 1], [1, 0]]),
      run(words, order: number[]) {
        for (const index of order) lock(words, index);
        for (const index of order) unlock(words, index);
      },
    },
  },
});

/** Sound but for a kill: only its `finally` frees the lock. */
function guarded(kill: boolean) {
  return scenario({
    create: () => sharedWords(1),
    operations: {
      hold: {
        run(words) {
          try {
            lock(words, 0);
          } finally {
            words[0] = 0;
            Atomics.notify(words, 0);
          }
        },
      },
    },
    kill,
  });
}

export const spared = guarded(false);
export const killedHolder = guarded(true);

export const endlessSpin = scenario({
  create: () => sharedWords(1),
  operations: {
    spin: {
      run(words) {
        while (Atomics.load(words, 0) === 0);
      },
    },
  },
  threads: [2, 2],
});

export const leakedInterval = scenario({
  create: () => null,
  operations: { start: { run: () => void setInterval(() => {}, 5) } },
});
