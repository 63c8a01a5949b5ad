// How a writer finds an object's shape: it follows one transition for each name, as an engine does
// with hidden classes. The tree is this thread's own, and starts again when it has grown too large.
//
// Only a shape that keeps recurring gets a number. The fuller the table, the more often it must
// recur, so objects that are really dictionaries cannot crowd out the shapes that matter.

import { NO_SHAPE, type ShapeTable } from "./shape_table.ts";

/** Engines keep a larger object as a dictionary, which is slow to copy from a template. */
const MOST_NAMES = 127;
const LONGEST_NAME = 200;
const MOST_NODES = 50_000;
/** Where new shapes keep coming, few will recur, so only this share of them is learned. */
const SAMPLED_SHARE = 1 / 16;
/** The uses that earn a shape a number in an empty table. They double with each sixteenth of it. */
const LEAST_USES = 2;
const DOUBLINGS = 16;
const CACHE_SLOTS = 512;

/** The names of an object so far. */
class ShapeNode {
  /** The transition that was taken last, which is tried first. */
  lastName: string | undefined;
  lastChild: ShapeNode = this;
  /** All transitions, once there are two. */
  children: Map<string, ShapeNode> | undefined;
  number = NO_SHAPE;
  uses = 0;
}

/** The shapes that this thread has written for one table. */
export class ShapeTree {
  readonly #table: ShapeTable;
  #root = new ShapeNode();
  #nodes = 0;
  /** A cache in front of the tree: the names of numbered shapes, and their numbers. */
  readonly #cachedNames = new Array<readonly string[] | undefined>(CACHE_SLOTS);
  readonly #cachedNumbers = new Int32Array(CACHE_SLOTS);

  constructor(table: ShapeTable) {
    this.#table = table;
  }

  /** Counts a use of the shape, and returns its number, or `NO_SHAPE` if it has none yet. */
  numberOf(names: readonly string[]): number {
    const count = names.length;
    const slot = count && (count * 8 + names[count - 1].length) & CACHE_SLOTS - 1;
    const cached = this.#cachedNames[slot];
    if (cached?.length === count) {
      // Unlike the steps through the tree, these comparisons need not wait for each other.
      let i = 0;
      while (i < count && cached[i] === names[i]) i++;
      if (i === count) return this.#cachedNumbers[slot];
    }
    return this.#search(names, slot);
  }

  #search(names: readonly string[], slot: number): number {
    if (names.length > MOST_NAMES) return NO_SHAPE;
    let node = this.#root, i = 0;
    for (; i < names.length; i++) {
      const name = names[i];
      if (node.lastName !== name) {
        const child = node.children?.get(name);
        if (child === undefined) break;
        node.lastName = name;
        node.lastChild = child;
      }
      node = node.lastChild;
    }
    if (i < names.length && !this.#mayLearn(names)) return NO_SHAPE;
    for (; i < names.length; i++) node = this.#addChild(node, names[i]);
    if (node.number === NO_SHAPE) return this.#countUse(node, names);
    this.#cachedNames[slot] = names;
    return this.#cachedNumbers[slot] = node.number;
  }

  #mayLearn(names: readonly string[]): boolean {
    if (this.#nodes > MOST_NODES / 2 && Math.random() > SAMPLED_SHARE) return false;
    // Engines keep names like integers apart from the others, as an array's elements.
    return names.every((name) => name.length <= LONGEST_NAME && !/^\d+$/.test(name));
  }

  #addChild(parent: ShapeNode, name: string): ShapeNode {
    const child = new ShapeNode();
    if (parent.lastName !== undefined) {
      parent.children ??= new Map([[parent.lastName, parent.lastChild]]);
      parent.children.set(name, child);
    }
    if (++this.#nodes % MOST_NODES === 0) this.#root = new ShapeNode();
    parent.lastName = name;
    return parent.lastChild = child;
  }

  #countUse(node: ShapeNode, names: readonly string[]): number {
    const uses = ++node.uses, table = this.#table;
    // The table is slow beside the tree, so it is asked only when the uses have doubled.
    if (uses < LEAST_USES || (uses & uses - 1) !== 0) return NO_SHAPE;
    const add = uses >= LEAST_USES * 2 ** Math.floor(table.load * DOUBLINGS);
    return node.number = table.numberOf(names, { add });
  }
}
