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
const LEAST_USES = 4;
const DOUBLINGS = 16;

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
  /** By its count of names, the numbered shape that was last found in the tree. */
  readonly #recent: { names: readonly string[]; number: number }[] = [];

  constructor(table: ShapeTable) {
    this.#table = table;
  }

  /** Counts a use of the shape, and returns its number, or `NO_SHAPE` if it has none yet. */
  numberOf(names: readonly string[]): number {
    const recent = this.#recent[names.length];
    // Unlike the steps through the tree, these comparisons need not wait for each other.
    if (recent?.names.every((name, i) => name === names[i])) return recent.number;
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
    this.#recent[names.length] = { names, number: node.number };
    return node.number;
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
    if (uses < 2 || (uses & uses - 1) !== 0) return NO_SHAPE;
    const add = uses >= LEAST_USES * 2 ** Math.floor(table.load * DOUBLINGS);
    return node.number = table.numberOf(names, { add });
  }
}
