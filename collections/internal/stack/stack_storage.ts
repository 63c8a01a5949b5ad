// The two uses of stacks: one for all threads, which is a stack, and one for each, which is a bag.

import { isDead, Latch, type Layout, self, type Shared } from "@interlock/sync/internal";
import type { WordBuffer } from "../../codec/word_buffer.ts";
import { Heap, HEAP_WORDS } from "../memory/heap.ts";
import type { Matcher } from "../matcher.ts";
import { Memory, memoryLayout } from "../memory/memory.ts";
import { SegmentedStack, STACK_WORDS } from "./segmented_stack.ts";

/**
 * Records that any thread may add and take. Each call takes effect at one moment.
 *
 * @internal
 */
export interface StackStorage {
  /** Their memory. */
  readonly memory: Memory;
  /** How many there are. */
  readonly size: number;
  /** Whether `length` words of them would fit if there were no others. */
  couldHold(length: number): boolean;
  /** Adds a buffer of them, unless there is no memory for it. */
  put(records: WordBuffer): boolean;
  /** Takes up to `max`, onto a buffer or nowhere, and gives how many. With `keep` they also stay. */
  take(target: WordBuffer | undefined, max: number, keep: boolean): number;
}

// Both start with a cache line that is only read. The heap follows their last stack.
const FIRST_LINE = 16;

/** The memory for a {@linkcode SingleStack}. */
export function singleStackLayout(limit: number): Layout {
  return memoryLayout(limit, FIRST_LINE + STACK_WORDS + HEAP_WORDS);
}

function takeFrom(
  stack: SegmentedStack,
  target: WordBuffer | undefined,
  max: number,
  keep: boolean,
): number {
  stack.latch.acquire();
  try {
    const cut = stack.read(target, max);
    if (!keep) stack.cut(cut);
    return cut.count;
  } finally {
    stack.latch.release();
  }
}

function putOn(stack: SegmentedStack, records: WordBuffer): boolean {
  stack.latch.acquire();
  try {
    return stack.put(records);
  } finally {
    stack.latch.release();
  }
}

/** One stack for all threads. */
export class SingleStack implements StackStorage {
  readonly memory: Memory;
  readonly #stack: SegmentedStack;

  constructor(owner: Shared, width: number) {
    const memory = this.memory = new Memory(owner);
    const heap = new Heap(owner, memory, FIRST_LINE + STACK_WORDS);
    this.#stack = new SegmentedStack({ handle: owner.handle, memory, heap, width }, FIRST_LINE);
  }

  get size(): number {
    return this.#stack.latch.run(() => this.#stack.size);
  }

  couldHold(length: number): boolean {
    return this.#stack.couldHold(length);
  }

  put(records: WordBuffer): boolean {
    return putOn(this.#stack, records);
  }

  take(target: WordBuffer | undefined, max: number, keep: boolean): number {
    return takeFrom(this.#stack, target, max, keep);
  }
}

// Words of a bag:
//   BAG_LATCH     a latch, taken before all the stacks' latches, and to give a thread a stack
//   USED     how many stacks have had an owner
//   DECIDED  1 once all the plans of the latest take from several stacks are noted
//   STACKS    two cache lines for each: the stack, then its owner's id
const BAG_LATCH = FIRST_LINE;
const USED = BAG_LATCH + 1;
const DECIDED = BAG_LATCH + 2;
const STACKS = BAG_LATCH + 16;
const STRIDE = 32;
const MOST_STACKS = 64;

function stackCount(limit: number): number {
  return Math.min(Math.ceil(limit / 256), MOST_STACKS);
}

/** The memory for {@linkcode PerThreadStacks}. */
export function perThreadStacksLayout(limit: number): Layout {
  return memoryLayout(limit, STACKS + stackCount(limit) * STRIDE + HEAP_WORDS);
}

/**
 * A stack for each thread that adds. A thread takes from its own, or else from the one that it last
 * stole from. Anything more claims them all, so "empty" was true at one moment. Ownership is only a
 * preference: a dead thread's stack passes on, and threads share stacks when there are too few.
 */
export class PerThreadStacks implements StackStorage {
  readonly memory: Memory;
  readonly #bagLatch: Latch;
  readonly #stacks: SegmentedStack[] = [];
  readonly #open: (index: number) => SegmentedStack;
  #own: SegmentedStack | undefined;
  #victim: SegmentedStack | undefined;

  constructor(owner: Shared, width: number) {
    const { handle } = owner, memory = this.memory = new Memory(owner);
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

  put(records: WordBuffer): boolean {
    return putOn(this.#own ??= this.#adopt(), records) || this.#putAnywhere(records);
  }

  take(target: WordBuffer | undefined, max: number, keep: boolean): number {
    if (max === 1) {
      if (this.#own !== undefined && takeFrom(this.#own, target, 1, keep) > 0) return 1;
      if (this.#victim !== undefined && takeFrom(this.#victim, target, 1, keep) > 0) return 1;
    }
    return this.#takeFromAll(target, max, keep);
  }

  /** Whether a record matches. With `remove`, one that does goes. */
  find(matches: Matcher, options: { remove: boolean }): boolean {
    return this.#withAll((stacks) => stacks.some((stack) => stack.find(matches, options)));
  }

  #putAnywhere(records: WordBuffer): boolean {
    return this.#withAll((stacks) => {
      for (const stack of stacks) stack.dropSpare();
      return stacks.some((stack) => stack.put(records));
    });
  }

  #takeFromAll(target: WordBuffer | undefined, max: number, keep: boolean): number {
    return this.#withAll((all) => {
      // Its own records first, and then the fullest stack, which is the best one to come back to.
      const rank = (stack: SegmentedStack): number => stack === this.#own ? 2 ** 30 : stack.size;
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
    const held: SegmentedStack[] = [];
    this.#bagLatch.acquire();
    try {
      while (held.length < this.memory.words[USED]) {
        const stack = this.#open(held.length);
        stack.latch.acquire();
        held.push(stack);
      }
      return fn(held);
    } finally {
      for (const stack of held) stack.latch.release();
      this.#bagLatch.release();
    }
  }
}
