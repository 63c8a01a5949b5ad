// Who this thread is, and which threads are known to be dead.
//
// Each thread picks its own id on loading, since it may take a lock before it hears from a spawner,
// or have none. A thread and all that `spawn` makes from it share one registry, in which a spawner
// claims each new thread's id. In the rare case that it is taken, the thread gets another.
//
// Words:
//   CLAIMS   how many ids were claimed
//   DEATHS   advances with each death; waiters look again when it changes
//   NAMES    the names of the latest to die: an id, a length, then one code unit a word
//   LIVE     a bit for each live thread, by the low bits of its id
//   DEAD     a bit for each possible id; its pages cost nothing until they are written

import { hashText, INSTANCE } from "./unique.ts";

const CLAIMS = 0;
const DEATHS = 1;
const NAMES = 16;
const NAME_SLOTS = 256;
const NAME_WORDS = 64;
const LIVE = NAMES + NAME_SLOTS * NAME_WORDS;
const LIVE_WORDS = 0x4_0000;
const DEAD = LIVE + LIVE_WORDS;
const DEAD_WORDS = 0x80_0000;
const ID_MASK = 0xfff_ffff;
/** Keeps the ids sparse, so that a free one is soon found. */
const MAX_THREADS = 0xff_ffff;

/** Bit 1 of a lock word: the bits above it are the holder's id. Bit 0 is the parking layer's. */
export const HELD = 2;

const firstId = /* @__PURE__ */ hashText(INSTANCE) >>> 4 || 1;

/** How other threads know this one. */
export const self: {
  /** Its id, which has 28 bits. */
  id: number;
  /** What a lock word holds while this thread has the lock. */
  mark: number;
  /** What to add to this thread's clock so that it agrees with its spawner's. */
  skew: number;
} = { id: firstId, mark: firstId << 2 | HELD, skew: 0 };

let registry: Int32Array | undefined;
/**
 * The DEATHS word, or a private one until there is a registry. A throw under a latch advances it.
 */
export let deathCount: Int32Array = /* @__PURE__ */ new Int32Array(1);
/** Registries that this thread has left. Threads that are blocked may still be reading them. */
const formerRegistries: Int32Array[] = [];
/** What `deaths` had reached in those. */
let formerDeaths = 0;

/** A thread's place in a registry. */
export interface ThreadRegistration {
  /** The registry's memory. */
  registry: SharedArrayBuffer;
  /** The thread's id. */
  id: number;
}

function liveWord(id: number): number {
  return LIVE + (id >>> 5) % LIVE_WORDS;
}

/** Claims an id for a thread that this one spawns: `wanted`, if that is free. */
export function registerThread(wanted?: number): ThreadRegistration {
  if (registry === undefined) {
    registry = new Int32Array(new SharedArrayBuffer((DEAD + DEAD_WORDS) * 4));
    registry[liveWord(self.id)] = 1 << self.id;
    registry[DEATHS] = deathCount[0];
    deathCount = registry.subarray(DEATHS);
  }
  if (Atomics.add(registry, CLAIMS, 1) >= MAX_THREADS) {
    throw new RangeError(`Cannot spawn a thread: this process has spawned ${MAX_THREADS}`);
  }
  let id = wanted || self.id;
  // A dying thread's DEAD bit is set before its LIVE bit is cleared, so one of the two is seen.
  while (Atomics.or(registry, liveWord(id), 1 << id) & 1 << id || isDead(id)) id = id % ID_MASK + 1;
  return { registry: registry.buffer as SharedArrayBuffer, id };
}

/** The memory of this thread's registry, once it has one. */
export function currentRegistry(): SharedArrayBuffer {
  return registry!.buffer as SharedArrayBuffer;
}

/** Makes this thread the one that was registered. */
export function joinRegistry(registration: ThreadRegistration): void {
  registry = new Int32Array(registration.registry);
  deathCount = registry.subarray(DEATHS);
  self.id = registration.id;
  self.mark = registration.id << 2 | HELD;
}

/**
 * As `joinRegistry`, for a thread that may have a registry already, because it or its spawner
 * spawned threads before calling `expose`. What that one knows is carried over.
 */
export function moveToRegistry(registration: ThreadRegistration): void {
  const former = registry;
  if (former !== undefined) formerDeaths = deaths() + 1;
  joinRegistry(registration);
  if (former === undefined) return;
  formerRegistries.push(former);
  for (let i = LIVE; i < former.length; i++) {
    if (former[i] !== 0) Atomics.or(registry!, i, former[i]);
  }
}

function nameSlot(id: number): number {
  return NAMES + id % NAME_SLOTS * NAME_WORDS;
}

/** Tells all threads that a registered one will never run again. Call it only when that is sure. */
export function declareDead(id: number, name: string): void {
  const slot = nameSlot(id);
  const length = Math.min(name.length, NAME_WORDS - 2);
  for (const words of [registry!, ...formerRegistries]) {
    for (let i = 0; i < length; i++) words[slot + 2 + i] = name.charCodeAt(i);
    words[slot + 1] = length;
    words[slot] = id;
    Atomics.or(words, DEAD + (id >>> 5), 1 << id);
    Atomics.and(words, liveWord(id), ~(1 << id));
    Atomics.add(words, DEATHS, 1);
  }
  terminating.delete(id);
}

/** Whether the thread is known to be dead. A slow or merely terminated one is not. */
export function isDead(id: number): boolean {
  return registry !== undefined &&
    (Atomics.load(registry, DEAD + ((id & ID_MASK) >>> 5)) & 1 << id) !== 0;
}

/** A number that changes whenever a thread is declared dead, or throws under a latch. */
export function deaths(): number {
  return formerDeaths + Atomics.load(deathCount, 0);
}

/** The threads that this one has killed, and whose end its event loop has yet to see. */
export const terminating: Set<number> = new Set();

/** The id in a lock word that has {@linkcode HELD} set. */
export function holderOf(word: number): number {
  return word >>> 2;
}

/** Names a dead thread for an error message. */
export function describeThread(id: number): string {
  const slot = nameSlot(id);
  if (registry?.[slot] !== id || registry[slot + 1] === 0) return `thread ${id}`;
  const name = registry.subarray(slot + 2, slot + 2 + registry[slot + 1]);
  return `thread "${String.fromCharCode(...name)}"`;
}

/** Milliseconds on a monotonic clock that all threads agree on. */
export function sharedNow(): number {
  return performance.timeOrigin + performance.now() + self.skew;
}
