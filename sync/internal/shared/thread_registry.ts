// Who this thread is, and which threads are known to be dead.
//
// Each thread picks its own id on loading, since it may take a lock before it hears from a spawner,
// or have none. A thread and all that `spawn` makes from it share one registry, in which a spawner
// claims each new thread's id. In the rare case that it is taken, the thread gets another.

import { RegistryMemory } from "./registry_memory.ts";
import { hashText, INSTANCE } from "./unique.ts";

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

let registry: RegistryMemory | undefined;
/**
 * The registry's count, or a private one until there is a registry. A throw under a latch advances it.
 */
export let deathCount: Int32Array = /* @__PURE__ */ new Int32Array(1);
/** Registries that this thread has left. Threads that are blocked may still be reading them. */
const formerRegistries: RegistryMemory[] = [];
/** What `deaths` had reached in those. */
let formerDeaths = 0;

/** A thread's place in a registry. */
export interface ThreadRegistration {
  /** The registry's memory. */
  registry: SharedArrayBuffer;
  /** The thread's id. */
  id: number;
}

/** Claims an id for a thread that this one spawns: `wanted`, if that is free. */
export function registerThread(wanted?: number): ThreadRegistration {
  if (registry === undefined) {
    registry = new RegistryMemory();
    registry.claim(self.id);
    registry.deathCount[0] = deathCount[0];
    deathCount = registry.deathCount;
  }
  return { registry: registry.words.buffer, id: registry.claim(wanted || self.id) };
}

/** The memory of this thread's registry, once it has one. */
export function currentRegistry(): SharedArrayBuffer {
  return registry!.words.buffer;
}

/** Makes this thread the one that was registered. */
export function joinRegistry(registration: ThreadRegistration): void {
  registry = new RegistryMemory(registration.registry);
  deathCount = registry.deathCount;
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
  registry!.copyThreadsFrom(former);
}

/** Tells all threads that a registered one will never run again. Call it only when that is sure. */
export function declareDead(id: number, name: string): void {
  for (const each of [registry!, ...formerRegistries]) each.declareDead(id, name);
  terminating.delete(id);
}

/** Whether the thread is known to be dead. A slow or merely terminated one is not. */
export function isDead(id: number): boolean {
  return registry?.isDead(id) ?? false;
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
  const name = registry?.nameOf(id);
  return name ? `thread "${name}"` : `thread ${id}`;
}

/** Milliseconds on a monotonic clock that all threads agree on. */
export function sharedNow(): number {
  return performance.timeOrigin + performance.now() + self.skew;
}
