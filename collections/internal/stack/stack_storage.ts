// The two uses of piles: one for all threads, which is a stack, and one for each, which is a bag.

import { isDead, Latch, type Layout, self, type Shared } from "@interlock/sync/internal";
import type { Tape } from "../../codec/word_buffer.ts";
import { Heap, HEAP_WORDS } from "../memory/heap.ts";
import type { Matcher } from "../matcher.ts";
import { Memory, memoryLayout } from "../memory/memory.ts";
import { Pile, PILE_WORDS } from "./segmented_stack.ts";

/**
 * Records that any thread may add and take. Each call takes effect at one moment.
 *
 * @internal
 */
export interface Piles {
  /** Their memory. */
  readonly memory: Memory;
  /** How many there are. */
  readonly size: number;
  /** Whether `length` words of them would fit if there were no others. */
  couldHold(length: number): boolean;
  /** Adds a tape of them, unless there is no memory for it. */
  put(records: Tape): boolean;
  /** Takes up to `max`, onto a tape or nowhere, and gives how many. With `keep` they also stay. */
  take(target: Tape | undefined, max: number, keep: boolean): number;
}

// Both start with a cache line that is only read. The heap follows their last pile.
const FIRST_LINE = 16;

/** The memory for a {@linkcode SinglePile}. */
export function singlePileLayout(limit: number): Layout {
  return memoryLayout(limit, FIRST_LINE + PILE_WORDS + HEAP_WORDS);
}

function takeFrom(pile: Pile, target: Tape | undefined, max: number, keep: boolean): number {
  pile.claim.acquire();
  try {
    const cut = pile.read(target, max);
    if (!keep) pile.cut(cut);
    return cut.count;
  } finally {
    pile.claim.release();
  }
}

function putOn(pile: Pile, records: Tape): boolean {
  pile.claim.acquire();
  try {
    return pile.put(records);
  } finally {
    pile.claim.release();
  }
}

/** One pile for all threads. */
export class SinglePile implements Piles {
  readonly memory: Memory;
  readonly #pile: Pile;

  constructor(owner: Shared, width: number) {
    const memory = this.memory = new Memory(owner);
    const heap = new Heap(owner, memory, FIRST_LINE + PILE_WORDS);
    this.#pile = new Pile({ handle: owner.handle, memory, heap, width }, FIRST_LINE);
  }

  get size(): number {
    return this.#pile.claim.run(() => this.#pile.size);
  }

  couldHold(length: number): boolean {
    return this.#pile.couldHold(length);
  }

  put(records: Tape): boolean {
    return putOn(this.#pile, records);
  }

  take(target: Tape | undefined, max: number, keep: boolean): number {
    return takeFrom(this.#pile, target, max, keep);
  }
}

// Words of a bag:
//   GATE     a latch, taken before all the piles' claims, and to give a thread a pile
//   USED     how many piles have had an owner
//   DECIDED  1 once all the plans of the latest take from several piles are noted
//   PILES    two cache lines for each: the pile, then its owner's id
const GATE = FIRST_LINE;
const USED = GATE + 1;
const DECIDED = GATE + 2;
const PILES = GATE + 16;
const STRIDE = 32;
const MOST_PILES = 64;

function pileCount(limit: number): number {
  return Math.min(Math.ceil(limit / 256), MOST_PILES);
}

/** The memory for {@linkcode ThreadPiles}. */
export function threadPilesLayout(limit: number): Layout {
  return memoryLayout(limit, PILES + pileCount(limit) * STRIDE + HEAP_WORDS);
}

/**
 * A pile for each thread that adds. A thread takes from its own, or else from the one that it last
 * stole from. Anything more claims them all, so "empty" was true at one moment. Ownership is only a
 * preference: a dead thread's pile passes on, and threads share piles when there are too few.
 */
export class ThreadPiles implements Piles {
  readonly memory: Memory;
  readonly #gate: Latch;
  readonly #piles: Pile[] = [];
  readonly #open: (index: number) => Pile;
  #own: Pile | undefined;
  #victim: Pile | undefined;

  constructor(owner: Shared, width: number) {
    const { handle } = owner, memory = this.memory = new Memory(owner);
    const heap = new Heap(owner, memory, PILES + pileCount(memory.limit) * STRIDE);
    const home = { handle, memory, heap, width, isDecided: () => memory.words[DECIDED] !== 0 };
    this.#gate = new Latch(handle, { words: memory.words, index: GATE });
    this.#open = (index) => this.#piles[index] ??= new Pile(home, PILES + index * STRIDE);
  }

  get size(): number {
    return this.#withAll((piles) => piles.reduce((sum, pile) => sum + pile.size, 0));
  }

  couldHold(length: number): boolean {
    return this.#open(0).couldHold(length);
  }

  put(records: Tape): boolean {
    return putOn(this.#own ??= this.#adopt(), records) || this.#putAnywhere(records);
  }

  take(target: Tape | undefined, max: number, keep: boolean): number {
    if (max === 1) {
      if (this.#own !== undefined && takeFrom(this.#own, target, 1, keep) > 0) return 1;
      if (this.#victim !== undefined && takeFrom(this.#victim, target, 1, keep) > 0) return 1;
    }
    return this.#takeFromAll(target, max, keep);
  }

  /** Whether a record matches. With `remove`, one that does goes. */
  find(matches: Matcher, options: { remove: boolean }): boolean {
    return this.#withAll((piles) => piles.some((pile) => pile.find(matches, options)));
  }

  #putAnywhere(records: Tape): boolean {
    return this.#withAll((piles) => {
      for (const pile of piles) pile.dropSpare();
      return piles.some((pile) => pile.put(records));
    });
  }

  #takeFromAll(target: Tape | undefined, max: number, keep: boolean): number {
    return this.#withAll((all) => {
      // Its own records first, and then the fullest pile, which is the best one to come back to.
      const rank = (pile: Pile): number => pile === this.#own ? 2 ** 30 : pile.size;
      const piles = all.filter((pile) => pile.size > 0).sort((a, b) => rank(b) - rank(a));
      this.#victim = piles.find((pile) => pile !== this.#own);
      let count = 0;
      const cuts = piles.map((pile) => {
        const cut = pile.read(target, max - count);
        count += cut.count;
        return cut;
      });
      if (keep || count === 0) return count;
      this.memory.words[DECIDED] = 0;
      piles.forEach((pile, i) => pile.plan(cuts[i]));
      this.memory.words[DECIDED] = 1;
      piles.forEach((pile, i) => pile.cut(cuts[i]));
      return count;
    });
  }

  #adopt(): Pile {
    return this.#gate.run(() => {
      const { words, limit } = this.memory, used = words[USED];
      const ownerWord = (index: number): number => PILES + index * STRIDE + PILE_WORDS;
      const owners = Array.from({ length: used }, (_, index) => words[ownerWord(index)]);
      let index = owners.indexOf(self.id);
      if (index < 0) index = owners.findIndex(isDead);
      if (index < 0) index = used < pileCount(limit) ? words[USED]++ : self.id % used;
      words[ownerWord(index)] = self.id;
      return this.#open(index);
    });
  }

  #withAll<R>(fn: (piles: Pile[]) => R): R {
    const held: Pile[] = [];
    this.#gate.acquire();
    try {
      while (held.length < this.memory.words[USED]) {
        const pile = this.#open(held.length);
        pile.claim.acquire();
        held.push(pile);
      }
      return fn(held);
    } finally {
      for (const pile of held) pile.claim.release();
      this.#gate.release();
    }
  }
}
