import { attach, describe, register, settingsOf } from "@interlock/sync/internal";
import type { Codec } from "./codec/codec.ts";
import type { Spec } from "./codec/coder.ts";
import { coderOf } from "./codec/spec.ts";
import { itemLayout, type ItemOptions, itemOptionsOf } from "./internal/collection.ts";
import { ITEMS, type Items } from "./internal/item_collection.ts";
import { QueueBase } from "./internal/queue/queue_base.ts";
import { RecordItems } from "./internal/record_items.ts";
import { PriorityHeap, priorityHeapLayout, withPriority } from "./internal/sorted/priority_heap.ts";

/** The options of a {@linkcode ConcurrentPriorityQueue}. */
export interface ConcurrentPriorityQueueOptions<T> extends ItemOptions<T> {
  /** The items' field that holds their priority, a number. Without it the items are numbers. */
  by?: unknown extends T ? string : keyof T & string;
}

interface Settings {
  spec: Spec;
  by?: string;
}

/**
 * A queue for any number of threads that returns its lowest item first, and equal ones in the order
 * in which they came. Adding and taking are O(log n). It has the members of `ConcurrentQueue`, and
 * never waits; a `BlockingCollection` with it as `store` does.
 *
 * @example
 * ```ts
 * import { ConcurrentPriorityQueue } from "@interlock/collections";
 * import { assertEquals } from "@std/assert";
 *
 * const jobs = new ConcurrentPriorityQueue<{ name: string; rank: number }>({ by: "rank" });
 * jobs.enqueueRange([{ name: "test", rank: 5 }, { name: "ship", rank: 1 }]);
 * jobs.enqueue({ name: "file", rank: 5 });
 * assertEquals(jobs.drain().map((job) => job.name), ["ship", "test", "file"]);
 * ```
 */
export class ConcurrentPriorityQueue<T = unknown> extends QueueBase<T> {
  static {
    register(this, "ConcurrentPriorityQueue", import.meta.url);
  }

  /** The structure that holds its items. For Interlock's own use. */
  readonly [ITEMS]: Items<T> = openItems(this);

  /** Creates an empty queue. */
  constructor(optionsOrCodec: ConcurrentPriorityQueueOptions<T> | Codec<T> = {}) {
    const options = itemOptionsOf(optionsOrCodec);
    super(() => {
      const layout = itemLayout(options, priorityHeapLayout);
      return { ...layout, settings: checkedSettings(layout.settings as Spec, options.by) };
    });
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from<T = unknown>(data: unknown): ConcurrentPriorityQueue<T> {
    return attach(ConcurrentPriorityQueue<T>, data);
  }
}

function openItems<T>(owner: ConcurrentPriorityQueue<T>): Items<T> {
  const { spec, by } = settingsOf<Settings>(owner);
  const coder = coderOf<T>(owner, spec), recordCoder = withPriority(coder, by);
  return new RecordItems(new PriorityHeap(owner, recordCoder.width), coder, recordCoder);
}

function checkedSettings(spec: Spec, by: unknown): Settings {
  if (by === undefined) {
    // A number of codec.any would take a block of its own.
    if (mayBeNumber(spec)) return { spec: spec === "any" ? "float64" : spec };
    throw new TypeError(
      "Cannot order the items: their codec is not for numbers, so name their numeric field in `by`",
    );
  }
  if (typeof by !== "string") {
    throw new TypeError(`Cannot use ${describe(by)} as by: it must be the name of a field`);
  }
  if (mayHaveNumber(spec, by)) return { spec, by };
  throw new TypeError(`Cannot order the items by ${describe(by)}: their codec has no such number`);
}

/** What a custom codec takes is not known until it gets an item. */
function mayBeNumber(spec: Spec): boolean {
  if (typeof spec === "string") return ["any", "int32", "uint32", "float64"].includes(spec);
  return spec[0] === "custom" || spec[0] === "nullable" && mayBeNumber(spec[1]);
}

function mayHaveNumber(spec: Spec, by: string): boolean {
  if (typeof spec === "string") return spec === "any";
  return spec[0] !== "struct" || spec[1].some(([name, field]) => name === by && mayBeNumber(field));
}
