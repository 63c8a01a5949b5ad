// Who this thread is, and which threads are known to be dead.
//
// A thread and all that `spawn` makes from it share one registry. A thread that was not spawned
// picks its id at random; spawned ones count up from the first spawner's.
//
// Words:
//   BASE     the id of the thread that made the registry
//   ISSUED   how many ids were given out
//   DEATHS   how many threads were declared dead; waiters look again when it changes
//   NAMES    the names of the latest to die: an id, a length, then one code unit a word
//   DEAD     one bit for each id given out; its pages cost nothing until they are touched
const BASE = 0;
const ISSUED = 1;
const DEATHS = 2;
const NAMES = 16;
const NAME_SLOTS = 256;
const NAME_WORDS = 64;
const DEAD = NAMES + NAME_SLOTS * NAME_WORDS;
const MAX_THREADS = 2 ** 24;
const ID_MASK = 2 ** 28 - 1;

/** Bit 1 of a lock word: the bits above it are the holder's id. Bit 0 is the parking layer's. */
export const HELD = 2;

/** This thread. */
export const self: {
  /** 28 bits. */
  id: number;
  /** What a lock word holds while this thread has the lock. */
  mark: number;
  /** What to add to this thread's clock so that it agrees with its spawner's. */
  skew: number;
} = { id: 0, mark: 0, skew: 0 };

let registry: Int32Array | undefined;

function assume(id: number): void {
  self.id = id;
  self.mark = id << 2 | HELD;
}

assume(Math.floor(Math.random() * ID_MASK));

/** What a spawned thread needs to join its spawner's registry. */
export interface ThreadRegistration {
  /** The registry's memory. */
  registry: SharedArrayBuffer;
  /** The new thread's id. */
  id: number;
}

/** Gives out the id for a thread that this one spawns. */
export function registerThread(): ThreadRegistration {
  if (registry === undefined) {
    registry = new Int32Array(new SharedArrayBuffer(DEAD * 4 + MAX_THREADS / 8));
    registry[BASE] = self.id;
  }
  const serial = Atomics.add(registry, ISSUED, 1) + 1;
  if (serial >= MAX_THREADS) {
    throw new RangeError(`Cannot spawn a thread: this process has spawned ${MAX_THREADS - 1}`);
  }
  return {
    registry: registry.buffer as SharedArrayBuffer,
    id: (registry[BASE] + serial) & ID_MASK,
  };
}

/** Makes this thread the one that was registered. */
export function joinRegistry(registration: ThreadRegistration): void {
  registry = new Int32Array(registration.registry);
  assume(registration.id);
}

function nameSlot(id: number): number {
  return NAMES + id % NAME_SLOTS * NAME_WORDS;
}

/** Tells all threads that an registered one will never run again. Call it only when that is sure. */
export function declareDead(id: number, name: string): void {
  const words = registry!;
  const slot = nameSlot(id);
  const length = Math.min(name.length, NAME_WORDS - 2);
  for (let i = 0; i < length; i++) words[slot + 2 + i] = name.charCodeAt(i);
  words[slot + 1] = length;
  words[slot] = id;
  const serial = (id - words[BASE]) & ID_MASK;
  Atomics.or(words, DEAD + (serial >>> 5), 1 << serial);
  Atomics.add(words, DEATHS, 1);
  terminating.delete(id);
}

/** Whether the thread is known to be dead. A slow or merely terminated one is not. */
export function isDead(id: number): boolean {
  if (registry === undefined) return false;
  const serial = (id - registry[BASE]) & ID_MASK;
  return serial < MAX_THREADS &&
    (Atomics.load(registry, DEAD + (serial >>> 5)) & 1 << serial) !== 0;
}

/** A number that changes whenever a thread is declared dead. */
export function deaths(): number {
  return registry === undefined ? 0 : Atomics.load(registry, DEATHS);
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
