// The bag: a stack for each thread that adds. A thread takes from its own, or else from the one that
// it last stole from. Anything more takes all their latches, so "empty" was true at one moment.
// Ownership is only a preference: a dead thread's stack passes on, and threads share stacks when there
// are too few.

import {
  type Handle,
  isDead,
  Latch,
  type Layout,
  MAX_INT32,
  runAll,
  self,
  type Shared,
} from "@interlock/sync/internal";
import type { WordBuffer } from "../../codec/word_buffer.ts";
import type { Matcher } from "../matcher.ts";
import { Heap, HEAP_WORDS } from "../memory/heap.ts";
import { Memory, memoryLayout } from "../memory/memory.ts";
import type { RecordStore } from "../record_items.ts";
import { assertNoTransaction, assertStackRoom } from "../transaction/transaction.ts";
import { SegmentedStack, STACK_WORDS } from "./segmented_stack.ts";

// Words, after a cache line that is only read:
//   BAG_LATCH  taken before all the stacks' latches, and to assign a stack to a thread
//   USED       how many stacks have had an owner
//   DECIDED    1 once all the plans of the latest take from several stacks are noted
//   STACKS     two cache lines for each: the stack, then its owner's id. The heap follows the last
const BAG_LATCH = 16;
const USED = BAG_LATCH + 1;
const DECIDED = BAG_LATCH + 2;
const STACKS = BAG_LATCH + 16;
const STRIDE = 32;

const MOST_STACKS = 64;
/** A small bag has fewer stacks, so that their headers take at most an eighth of it. */
const WORDS_PER_STACK = 8 * STRIDE;

function stackCount(limit: number): number {
  return Math.min(Math.ceil(limit / WORDS_PER_STACK), MOST_STACKS);
}

/** The memory for {@linkcode PerThreadStacks}. */
export function perThreadStacksLayout(limit: number): Layout {
  return memoryLayout(limit, STACKS + stackCount(limit) * STRIDE + HEAP_WORDS);
}

/** The records of a bag. */
export class PerThreadStacks implements RecordStore {
  readonly memory: Memory;
  readonly #handle: Handle;
  readonly #bagLatch: Latch;
  readonly #stacks: SegmentedStack[] = [];
  readonly #open: (index: number) => SegmentedStack;
  #own: SegmentedStack | undefined;
  #victim: SegmentedStack | undefined;

  constructor(owner: Shared, width: number) {
    const handle = this.#handle = owner.handle, memory = this.memory = new Memory(owner);
    const heap = new Heap(owner, memory, STACKS + stackCount(memory.limit) * STRIDE);
    const context = { handle, memory, heap, width, isDecided: () => memory.words[DECIDED] !== 0 };
    this.#bagLatch = new Latch(handle, { words: memory.words, index: BAG_LATCH });
    this.#open = (index) =>
      this.#stacks[index] ??= new SegmentedStack(context, STACKS + index * STRIDE);
  }

  get size(): number {
    return this.#withAll((stacks) => stacks.reduce((sum, stack) => sum + stack.size, 0));
  }

  couldHold(length: number): boolean {
    return this.#open(0).couldHold(length);
  }

  put(source: Int32Array, length: number, count: number): boolean {
    assertNoTransaction(this.#handle);
    this.#own ??= this.#adopt();
    return this.#own.lockAndPut(source, length, count) || this.#putAnywhere(source, length, count);
  }

  take(target: WordBuffer | undefined, max: number, keep: boolean): number {
    assertNoTransaction(this.#handle);
    if (max === 1) {
      if (this.#own?.lockAndTake(target, 1, keep)) return 1;
      if (this.#victim?.lockAndTake(target, 1, keep)) return 1;
    }
    return this.#takeFromAll(target, max, keep);
  }

  /** Whether a record matches. */
  has(matches: Matcher): boolean {
    return this.#withAll((stacks) => stacks.some((stack) => stack.count(matches, 1) > 0));
  }

  /** Removes up to `max` records that match, and returns how many. */
  remove(matches: Matcher, max: number): number {
    // A repair would leave some removed and some not.
    if (max > 1) assertStackRoom();
    return this.#withAll((stacks) =>
      stacks.reduce((removed, stack) => removed + stack.remove(matches, max - removed), 0)
    );
  }

  #putAnywhere(source: Int32Array, length: number, count: number): boolean {
    return this.#withAll((stacks) => {
      for (const stack of stacks) stack.dropSpare();
      return stacks.some((stack) => stack.put(source, length, count));
    });
  }

  #takeFromAll(target: WordBuffer | undefined, max: number, keep: boolean): number {
    return this.#withAll((all) => {
      // Its own records first, and then the fullest stack, which is the best one to come back to.
      const rank = (stack: SegmentedStack): number => stack === this.#own ? MAX_INT32 : stack.size;
      const stacks = all.filter((stack) => stack.size > 0).sort((a, b) => rank(b) - rank(a));
      this.#victim = stacks.find((stack) => stack !== this.#own);
      let count = 0;
      const cuts = stacks.map((stack) => {
        const cut = stack.read(target, max - count);
        count += cut.count;
        return cut;
      });
      if (keep || count === 0) return count;
      this.memory.words[DECIDED] = 0;
      stacks.forEach((stack, i) => stack.plan(cuts[i]));
      this.memory.words[DECIDED] = 1;
      stacks.forEach((stack, i) => stack.cut(cuts[i]));
      return count;
    });
  }

  #adopt(): SegmentedStack {
    return this.#bagLatch.run(() => {
      const { words, limit } = this.memory, used = words[USED];
      const ownerWord = (index: number): number => STACKS + index * STRIDE + STACK_WORDS;
      const owners = Array.from({ length: used }, (_, index) => words[ownerWord(index)]);
      let index = owners.indexOf(self.id);
      if (index < 0) index = owners.findIndex(isDead);
      if (index < 0) index = used < stackCount(limit) ? words[USED]++ : self.id % used;
      words[ownerWord(index)] = self.id;
      return this.#open(index);
    });
  }

  #withAll<R>(fn: (stacks: SegmentedStack[]) => R): R {
    assertNoTransaction(this.#handle);
    return this.#bagLatch.run(() => {
      const stacks: SegmentedStack[] = [];
      while (stacks.length < this.memory.words[USED]) stacks.push(this.#open(stacks.length));
      return runAll(stacks.map(({ latch }) => latch), () => fn(stacks));
    });
  }
}
