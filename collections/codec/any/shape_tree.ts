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
/** The uses that earn a shape a number in an empty table. They double with each sixteenth of it. */
const LEAST_USES = 4;
const DOUBLINGS = 16;

/** The names of an object so far. */
export class ShapeNode {
  /** The transition that was taken last, which is tried first. */
  lastName: string | undefined = undefined;
  lastChild: ShapeNode = this;
  /** All transitions, once there are two. */
  children: Map<string, ShapeNode> | undefined = undefined;
  number = NO_SHAPE;
  uses = 0;
  readonly size: number;

  /** A node that is not in the tree serves one object, and is then forgotten. */
  constructor(
    readonly parent: ShapeNode | undefined,
    readonly name: string,
    readonly isInTree: boolean,
  ) {
    this.size = parent === undefined ? 0 : parent.size + 1;
  }

  get names(): string[] {
    const names = new Array<string>(this.size);
    for (let node = this as ShapeNode; node.parent; node = node.parent) {
      names[node.size - 1] = node.name;
    }
    return names;
  }
}

/** Engines keep names like integers apart from the others, as an array's elements. */
function isLikeInteger(name: string): boolean {
  return name.charCodeAt(0) <= 0x39 && /^\d+$/.test(name);
}

/** The shapes that this thread has written for one table, or for none. */
export class ShapeTree {
  root: ShapeNode;
  readonly #table: ShapeTable | undefined;
  #nodes = 0;

  constructor(table: ShapeTable | undefined) {
    this.#table = table;
    this.root = new ShapeNode(undefined, "", table !== undefined);
  }

  /** The node for `name` after `parent`, where that is not its last transition. */
  childOf(parent: ShapeNode, name: string): ShapeNode {
    let child = parent.children?.get(name);
    if (child === undefined) {
      const isInTree = parent.isInTree && parent.size < MOST_NAMES && name.length <= LONGEST_NAME &&
        !isLikeInteger(name);
      child = new ShapeNode(parent, name, isInTree);
      if (!isInTree) return child;
      this.#link(parent, child);
    }
    parent.lastName = name;
    return parent.lastChild = child;
  }

  /** Counts a use of a shape that has no number yet. Returns its number now, or `NO_SHAPE`. */
  countUse(node: ShapeNode): number {
    const uses = ++node.uses;
    // The table is slow beside the tree, so it is asked only when the uses have doubled.
    if (!node.isInTree || uses < 2 || (uses & uses - 1) !== 0) return NO_SHAPE;
    const table = this.#table!;
    const add = uses >= LEAST_USES * 2 ** Math.floor(table.load * DOUBLINGS);
    return node.number = table.numberOf(node.names, { add });
  }

  #link(parent: ShapeNode, child: ShapeNode): void {
    if (parent.lastName !== undefined) {
      parent.children ??= new Map([[parent.lastName, parent.lastChild]]);
      parent.children.set(child.name, child);
    }
    if (++this.#nodes < MOST_NODES) return;
    this.root = new ShapeNode(undefined, "", true);
    this.#nodes = 0;
  }
}
