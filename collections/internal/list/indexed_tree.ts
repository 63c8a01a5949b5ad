// A counted B+ tree: a sequence with O(log n) access, insertion and removal by index.
//
// Values sit side by side in wide leaves, so an operation touches few cache lines. A branch keeps,
// for each child, the number of values under it and the first of them, so neither counting nor
// searching has to visit a child that it does not descend into.

const MAX_LEAF_WIDTH = 512;
// Narrower, because finding a handle scans its leaf.
const MAX_HANDLE_LEAF_WIDTH = 128;
const MAX_BRANCH_WIDTH = 64;

/** Follows one value as others come and go around it. Extend it to attach data of your own. */
export class Handle {
  /**
   * The leaf that holds the value, or `undefined` while it is in no tree. Only the tree sets it.
   */
  leaf: object | undefined = undefined;
  /** Where in that leaf the value was last seen. */
  offset = 0;
}

class TreeNode<T, H> {
  /** A leaf's values; in a branch, the first value under each child. */
  values: T[] = [];
  /** Parallel to `values`, or empty in a tree without handles. */
  handles: H[] = [];
  parent: Branch<T, H> | undefined = undefined;
  /** This node's place among its parent's children. */
  slot = 0;
  /** The index of a leaf's first value, as of the tree's layout number `layout`. */
  start = 0;
  layout = -1;

  /** Both arrays are `undefined` in a leaf. */
  constructor(public children?: TreeNode<T, H>[], public counts?: number[]) {}

  get maxWidth(): number {
    if (this.children) return MAX_BRANCH_WIDTH;
    return this.handles.length > 0 ? MAX_HANDLE_LEAF_WIDTH : MAX_LEAF_WIDTH;
  }

  get count(): number {
    return this.counts ? this.counts.reduce((sum, count) => sum + count, 0) : this.values.length;
  }
}

type Branch<T, H> = TreeNode<T, H> & { children: TreeNode<T, H>[]; counts: number[] };

/**
 * A sequence of values of type `T`. To ask where a value is now, give `H` and insert every value
 * with a {@linkcode Handle} of its own. Indices are not checked: they must be in range.
 */
export class IndexedTree<T, H extends Handle | void = void> {
  #root = new TreeNode<T, H>();
  #size = 0;
  /** Advances whenever indices shift. */
  #layout = 0;
  // The leaf used last and the index of its first value, which make nearby accesses O(1).
  #leaf = this.#root;
  #leafStart = 0;

  /** The number of values. */
  get size(): number {
    return this.#size;
  }

  /** The value at `index`. */
  at(index: number): T {
    const offset = this.#seek(index);
    return this.#leaf.values[offset];
  }

  /** The handle of the value at `index`. */
  handleAt(index: number): H {
    const offset = this.#seek(index);
    return this.#leaf.handles[offset];
  }

  /** The index of the value that was inserted with `handle`, or -1 once it has been removed. */
  indexOf(handle: H & Handle): number {
    const leaf = handle.leaf as TreeNode<T, H> | undefined;
    if (!leaf) return -1;
    if (leaf.layout !== this.#layout) this.#locate(leaf);
    this.#leaf = leaf;
    this.#leafStart = leaf.start;
    return leaf.start + offsetIn(leaf, handle);
  }

  /** The value of `handle`, which must be in the tree. O(1). */
  get(handle: H & Handle): T {
    const leaf = handle.leaf as TreeNode<T, H>;
    return leaf.values[offsetIn(leaf, handle)];
  }

  /**
   * The index of the first value that `isBefore` rejects, or `size`, by binary search. With
   * `compare(value, x) < 0` that is the first place for `x` in a sorted tree; with `<= 0`, the
   * last.
   */
  search(isBefore: (value: T, handle: H) => boolean): number {
    let node = this.#root;
    let start = 0;
    let low = 0;
    while (true) {
      const { values, handles, children, counts } = node;
      const hasHandles = handles.length > 0;
      for (let high = values.length; low < high;) {
        const middle = (low + high) >>> 1;
        if (isBefore(values[middle], (hasHandles ? handles[middle] : undefined) as H)) {
          low = middle + 1;
        } else high = middle;
      }
      if (!children || low === 0) return start + low;
      for (let slot = low - 2; slot >= 0; slot--) start += counts![slot];
      node = children[low - 1];
      low = 1; // The child's first value has just been accepted.
    }
  }

  /** Overwrites the value at `index`, which keeps its handle. */
  set(index: number, value: T): void {
    const offset = this.#seek(index);
    this.#leaf.values[offset] = value;
    if (offset === 0) publishFirst(this.#leaf);
  }

  /** Overwrites the value of `handle`, which must be in the tree, and returns the old one. O(1). */
  exchange(handle: H & Handle, value: T): T {
    const leaf = handle.leaf as TreeNode<T, H>, offset = offsetIn(leaf, handle);
    const previous = leaf.values[offset];
    leaf.values[offset] = value;
    if (offset === 0) publishFirst(leaf);
    return previous;
  }

  /** As `indexOf`, for a handle that `get` or `exchange` has just been given. */
  indexOfLast(handle: H & Handle): number {
    const leaf = handle.leaf as TreeNode<T, H>;
    if (leaf.layout !== this.#layout) this.#locate(leaf);
    return leaf.start + handle.offset;
  }

  /** Inserts `value` so that it is at `index`, from 0 to `size`. */
  insert(index: number, value: T, handle: H): void {
    const offset = this.#seek(Math.max(index - 1, 0)) + Math.min(index, 1);
    const leaf = this.#leaf;
    insertInto(leaf.values, offset, value);
    if (handle) {
      insertInto(leaf.handles, offset, handle);
      handle.leaf = leaf;
      handle.offset = offset;
    }
    this.#resize(leaf, 1);
    if (offset === 0) publishFirst(leaf);
    if (leaf.values.length > leaf.maxWidth) this.#split(leaf);
  }

  /** Removes the value at `index` and returns it. Its handle may be used again. */
  removeAt(index: number): T {
    const offset = this.#seek(index);
    const leaf = this.#leaf;
    const value = removeFrom(leaf.values, offset);
    if (leaf.handles.length > 0) (removeFrom(leaf.handles, offset) as Handle).leaf = undefined;
    this.#resize(leaf, -1);
    if (offset === 0) publishFirst(leaf);
    this.#mergeIfSparse(leaf);
    return value;
  }

  /** Removes every value. */
  clear(): void {
    for (const handle of this.handles()) (handle as Handle).leaf = undefined;
    this.#root = this.#leaf = new TreeNode();
    this.#size = this.#leafStart = 0;
  }

  /** A copy of the values from `start` up to `end`, which may exceed `size`. */
  slice(start = 0, end: number = this.#size): T[] {
    return this.#collect(start, end, (leaf) => leaf.values);
  }

  /** The handles of the values that `slice` would return. */
  handles(start = 0, end: number = this.#size): H[] {
    return this.#root.handles.length > 0 ? this.#collect(start, end, (leaf) => leaf.handles) : [];
  }

  /** Yields the values from `start` up to `end`. Like an array's iterator, it goes by index. */
  *values(start = 0, end = Infinity): Generator<T, undefined> {
    for (let index = start; index < end && index < this.#size; index++) yield this.at(index);
  }

  /** Works out the index of a leaf's first value. */
  #locate(leaf: TreeNode<T, H>): void {
    let start = 0;
    for (let node = leaf; node.parent; node = node.parent) {
      const { counts } = node.parent;
      for (let slot = node.slot - 1; slot >= 0; slot--) start += counts[slot];
    }
    leaf.start = start;
    leaf.layout = this.#layout;
  }

  /** Makes `#leaf` the leaf that holds `index`, and returns the offset in it. */
  #seek(index: number): number {
    let offset = index - this.#leafStart;
    if (offset >= 0 && offset < this.#leaf.values.length) return offset;
    let node = this.#root;
    offset = index;
    while (node.counts) {
      const { counts } = node;
      let slot = 0;
      while (offset >= counts[slot]) offset -= counts[slot++];
      node = node.children![slot];
    }
    this.#leaf = node;
    this.#leafStart = index - offset;
    return offset;
  }

  #collect<V>(start: number, end: number, column: (leaf: TreeNode<T, H>) => V[]): V[] {
    const result = new Array<V>(Math.max(Math.min(end, this.#size) - start, 0));
    for (let filled = 0; filled < result.length;) {
      let offset = this.#seek(start + filled);
      const part = column(this.#leaf);
      while (offset < part.length && filled < result.length) result[filled++] = part[offset++];
    }
    return result;
  }

  #resize(leaf: TreeNode<T, H>, by: number): void {
    this.#size += by;
    this.#layout++;
    for (let node = leaf; node.parent; node = node.parent) node.parent.counts[node.slot] += by;
  }

  /** Moves the upper half of `node` into a new sibling. No leaf's first index changes. */
  #split(node: TreeNode<T, H>): void {
    const half = node.values.length >>> 1;
    const sibling = new TreeNode(node.children?.splice(half), node.counts?.splice(half));
    sibling.values = node.values.splice(half);
    sibling.handles = node.handles.splice(half);
    adopt(sibling, 0);
    if (!node.parent) {
      this.#root = new TreeNode([], []);
      insertChild(this.#root as Branch<T, H>, 0, node);
    }
    const parent = node.parent!;
    parent.counts[node.slot] = node.count;
    insertChild(parent, node.slot + 1, sibling);
    if (parent.values.length > parent.maxWidth) this.#split(parent);
  }

  /** Joins a node that is under a quarter full with a sibling, and splits them again if need be. */
  #mergeIfSparse(node: TreeNode<T, H>): void {
    const { parent } = node;
    if (!parent) {
      if (node.children?.length !== 1) return;
      this.#root = node.children[0];
      this.#root.parent = undefined;
      return;
    }
    if (node.values.length >= node.maxWidth / 4) return;
    const slot = Math.max(node.slot, 1);
    const left = parent.children[slot - 1];
    const right = removeFrom(parent.children, slot);
    parent.counts[slot - 1] += removeFrom(parent.counts, slot);
    parent.values.splice(slot, 1);
    parent.handles.splice(slot, 1);
    adopt(parent, slot);

    const width = left.values.length;
    if (this.#leaf === right) {
      this.#leaf = left;
      this.#leafStart -= width;
    }
    left.values.push(...right.values);
    left.handles.push(...right.handles);
    left.children?.push(...right.children!);
    left.counts?.push(...right.counts!);
    adopt(left, width);
    if (left.values.length > left.maxWidth) this.#split(left);
    else this.#mergeIfSparse(parent);
  }
}

function offsetIn<T, H>({ handles }: TreeNode<T, H>, handle: H & Handle): number {
  if (handles[handle.offset] !== handle) handle.offset = handles.indexOf(handle);
  return handle.offset;
}

/** Points the children or handles of `node`, from `start` on, back at it. */
function adopt<T, H>(node: TreeNode<T, H>, start: number): void {
  const { children, handles } = node;
  if (!children) {
    for (let slot = start; slot < handles.length; slot++) (handles[slot] as Handle).leaf = node;
    return;
  }
  for (let slot = start; slot < children.length; slot++) {
    children[slot].parent = node as Branch<T, H>;
    children[slot].slot = slot;
  }
}

function insertChild<T, H>(parent: Branch<T, H>, slot: number, child: TreeNode<T, H>): void {
  insertInto(parent.children, slot, child);
  insertInto(parent.counts, slot, child.count);
  insertInto(parent.values, slot, child.values[0]);
  if (child.handles.length > 0) insertInto(parent.handles, slot, child.handles[0]);
  adopt(parent, slot);
}

/** Copies a leaf's first value into the branches that record it. */
function publishFirst<T, H>(leaf: TreeNode<T, H>): void {
  for (let node = leaf; node.parent; node = node.parent) {
    node.parent.values[node.slot] = leaf.values[0];
    if (leaf.handles.length > 0) node.parent.handles[node.slot] = leaf.handles[0];
    if (node.slot > 0) return;
  }
}

function insertInto<V>(array: V[], index: number, value: V): void {
  if (index === array.length) array.push(value);
  else array.splice(index, 0, value);
}

function removeFrom<V>(array: V[], index: number): V {
  return index === array.length - 1 ? array.pop()! : array.splice(index, 1)[0];
}
