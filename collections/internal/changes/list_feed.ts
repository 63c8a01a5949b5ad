// The feed of a list. It merges the logged edits into the stretches that they touched, or takes the
// whole list for one if the log has been overrun. It copies those stretches, and compares them with
// the images of what it has already reported.
//
// A busy writer overruns the log before every poll, however few items it rewrites. So the feed
// keeps its last copy of the whole list, and first compares the next one with that word by word.

import type { Coder } from "../../codec/coder.ts";
import { WordBuffer } from "../../codec/word_buffer.ts";
import type { Edit } from "./edit_log.ts";
import type { ChangeFeed, ListChange } from "./change_feed.ts";
import { imageOf } from "./image.ts";
import { IndexedTree } from "../list/indexed_tree.ts";
import type { List } from "../list/list.ts";
import { readRecord } from "../records.ts";

/** A record on a buffer, and its words as text. */
interface Found {
  position: number;
  image: string;
}

/** A stretch of the list that may have changed, and where its new records start on a buffer. */
interface Stretch extends Edit {
  position?: number;
}

/** If more than this share of the places differ, the items have probably shifted. */
const MOST_REWRITTEN = 1 / 8;

/** Follows a list. */
export class ListFeed<T> implements ChangeFeed<ListChange<T>> {
  readonly #list: List;
  readonly #coder: Coder<T>;
  readonly #images = new IndexedTree<string>();
  /** The log's count at the last poll. */
  #count: number | undefined;
  /** All the records as last reported, if a poll copied them all and none has changed since. */
  #whole: WordBuffer | undefined;
  #isClosed = false;

  constructor(list: List, coder: Coder<T>) {
    this.#list = list;
    this.#coder = coder;
    list.use(() => list.log.countFeed(1));
  }

  poll(): ListChange<T>[] {
    const list = this.#list, images = this.#images, buffer = WordBuffer.rent();
    const { copied, isWhole, count } = list.use(() => {
      const edits = this.#count === undefined ? undefined : list.log.since(this.#count);
      const copied = merge(edits ?? [{ index: 0, removed: images.size, added: list.size }]);
      for (const { index, added } of copied) list.copy(index, added, buffer);
      return { copied, isWhole: edits === undefined, count: list.log.count };
    });
    const stretches: Stretch[] = (isWhole ? this.#rewritten(buffer) : undefined) ?? copied;
    let growth = 0;
    const splices = stretches.flatMap(({ index, removed, added, position }) => {
      buffer.position = position ?? buffer.position;
      const before = images.slice(index - growth, index - growth + removed);
      growth += added - removed;
      return compare(index, before, Array.from({ length: added }, () => this.#skipRecord(buffer)));
    });
    // Nothing is remembered until all is decoded, since a custom codec may throw.
    const changes = splices.map(({ index, removed, items }) => ({
      index,
      removed,
      items: items.map(({ position }) => {
        buffer.position = position;
        return readRecord(buffer, this.#coder);
      }),
    }));
    for (const { index, removed, items } of splices) {
      for (let i = 0; i < removed; i++) images.removeAt(index);
      items.forEach(({ image }, i) => images.insert(index + i, image));
    }
    this.#count = count;
    if (isWhole || copied.length > 0) {
      this.#whole?.release();
      this.#whole = isWhole ? buffer : undefined;
    }
    if (!isWhole) buffer.release();
    return changes;
  }

  close(): void {
    if (this.#isClosed) return;
    this.#list.use(() => this.#list.log.countFeed(-1));
    this.#isClosed = true;
    this.#whole = undefined;
  }

  /** Where a copy of the whole list differs from the last one, if that is in few places. */
  #rewritten(buffer: WordBuffer): Stretch[] | undefined {
    if (this.#whole === undefined) return undefined;
    const { width } = this.#coder, before = this.#whole.words, after = buffer.words;
    const oldSize = this.#images.size, size = buffer.tag, common = Math.min(oldSize, size);
    const stretches: Stretch[] = [];
    let oldPosition = 0, position = 0;
    for (let index = 0; index < common; index++) {
      const length = width || after[position] + 1;
      let same = 0;
      while (same < length && before[oldPosition + same] === after[position + same]) same++;
      if (same < length) stretches.push({ index, removed: 1, added: 1, position });
      if (stretches.length > common * MOST_REWRITTEN) return undefined;
      oldPosition += width || before[oldPosition] + 1;
      position += length;
    }
    stretches.push({ index: common, removed: oldSize - common, added: size - common, position });
    return stretches;
  }

  #skipRecord(buffer: WordBuffer): Found {
    const { position } = buffer, length = this.#coder.width || buffer.read();
    const start = buffer.skip(length), image = imageOf(this.#coder, buffer, start, start + length);
    buffer.position = start + length;
    return { position, image };
  }
}

/** Edits that have the same effect, in ascending order, of which no two touch. */
function merge(edits: readonly Edit[]): Edit[] {
  const stretches: Edit[] = [];
  for (const { index, removed, added } of edits) {
    let first = 0;
    for (let high = stretches.length; first < high;) {
      const middle = (first + high) >>> 1;
      if (stretches[middle].index + stretches[middle].added < index) first = middle + 1;
      else high = middle;
    }
    let start = index, end = index + removed, grown = 0, next = first;
    for (; next < stretches.length && stretches[next].index <= index + removed; next++) {
      const touched = stretches[next];
      start = Math.min(start, touched.index);
      end = Math.max(end, touched.index + touched.added);
      grown += touched.added - touched.removed;
    }
    const growth = added - removed, span = end - start;
    for (let i = next; growth !== 0 && i < stretches.length; i++) stretches[i].index += growth;
    stretches.splice(first, next - first, {
      index: start,
      removed: span - grown,
      added: span + growth,
    });
  }
  return stretches;
}

function tally(counts: Map<string, number>, image: string, by: number): void {
  counts.set(image, (counts.get(image) ?? 0) + by);
}

/**
 * What turns the stretch at `start` from `before` into `after`, in one pass. Where they differ, an
 * item that the other side has yet to reach is kept; if that does not decide, the lengths do.
 */
function compare(start: number, before: string[], after: Found[]): ListChange<Found>[] {
  if (before.length === 0 || after.length === 0) {
    const isSame = before.length === after.length;
    return isSame ? [] : [{ index: start, removed: before.length, items: after }];
  }
  const oldCounts = new Map<string, number>(), newCounts = new Map<string, number>();
  for (const image of before) tally(oldCounts, image, 1);
  for (const { image } of after) tally(newCounts, image, 1);
  const changes: ListChange<Found>[] = [];
  let change: ListChange<Found> | undefined;
  for (let i = 0, j = 0; i < before.length || j < after.length;) {
    const old = before[i], found = after[j];
    let takesOld = i < before.length, takesNew = j < after.length;
    if (old === found?.image) change = undefined;
    else {
      if (takesOld && takesNew) {
        const isOldNeeded = newCounts.get(old)! > 0, isNewKnown = oldCounts.get(found.image)! > 0;
        const surplus = isOldNeeded !== isNewKnown
          ? isNewKnown ? 1 : -1
          : isOldNeeded
          ? before.length - i - (after.length - j)
          : 0;
        takesOld = surplus >= 0;
        takesNew = surplus <= 0;
      }
      if (change === undefined) changes.push(change = { index: start + j, removed: 0, items: [] });
      if (takesOld) change.removed++;
      if (takesNew) change.items.push(found);
    }
    if (takesOld) tally(oldCounts, before[i++], -1);
    if (takesNew) tally(newCounts, after[j++].image, -1);
  }
  return changes;
}
