// Makes this thread's garbage collector run in time to free shared buffers.
//
// V8 counts neither a shared buffer's size nor its mappings, and a buffer lives until every thread
// that saw it has collected it. So a thread that creates or receives many allocates ballast: an
// ordinary buffer, which the collector does count, and whose pages are never touched.

import type { Handle } from "./shared.ts";

/** A collection is asked for each time that shared buffers of this weight have been added. */
const PERIOD_BYTES = 1 << 26;
/** What the mappings of one growable buffer count as. */
const MAPPING_BYTES = 1 << 16;
/** Twice what makes V8 collect a small heap. */
const BALLAST_BYTES = 1 << 27;
/**
 * A larger heap takes more, and on a busy machine marking falls behind. After so many periods with
 * no full collection, a request for more than any address space forces one.
 */
const MOST_PERIODS = 5;
const IMPOSSIBLE_BYTES = 2 ** 52;
/** Ballast is held until it has left the young generation, so that it shows a full collection. */
const HELD_PERIODS = 3;
/** How many objects are remembered as counted. */
const MAX_RECENT = 4096;

const recent = new Set<string>();
let added = 0;
/** Since ballast was last collected. */
let periods = 0;

const held: ArrayBuffer[] = [];

const ballasts = /* @__PURE__ */ new FinalizationRegistry(dropBallast);

/** Frees it at once. Left to the collector, it would pile up against a cap on memory. */
function detachLatestBallast(): void {
  held.at(-1)?.transfer?.(0);
}

function dropBallast(): void {
  detachLatestBallast();
  held.length = periods = 0;
}

/** Tells the collector that this thread now holds `bytes` more of shared memory. */
export function addMemoryPressure(bytes: number): void {
  added += bytes;
  if (added < PERIOD_BYTES) return;
  added = 0;
  const size = periods < MOST_PERIODS ? BALLAST_BYTES : IMPOSSIBLE_BYTES;
  try {
    // A resizable buffer is mapped afresh, whereas `calloc` may zero reused pages by writing to
    // them.
    const ballast = new ArrayBuffer(size, { maxByteLength: size });
    detachLatestBallast();
    if (held.push(ballast) > HELD_PERIODS) held.shift();
    ballasts.register(ballast, undefined);
    // Not within one synchronous run, in which no collection could be reported.
    const next = periods + 1;
    queueMicrotask(() => periods = next);
  } catch {
    // An engine collects before it refuses an allocation, so this has served its purpose.
    dropBallast();
  }
}

/** Counts a large object that this thread has created or received, unless it keeps arriving. */
export function weighBuffer({ id, buffer }: Handle): void {
  if (recent.has(id)) return;
  if (recent.size === MAX_RECENT) recent.clear();
  recent.add(id);
  addMemoryPressure(buffer.byteLength + (buffer.growable ? MAPPING_BYTES : 0));
}
