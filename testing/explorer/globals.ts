// Replaces all that could make two runs of a thread differ: Atomics, timers, clocks and randomness.
// A worker imports this first, so that the modules under test, unchanged, see only the
// replacements.

import { mix } from "./random.ts";

/** An array that Atomics work on. */
export type Words = Int32Array;

/** The runtime's own `Atomics`, from before they were replaced. */
export const nativeAtomics: typeof Atomics = Atomics;

/** The calls that read or write one word. */
const ACCESSES = [
  "load",
  "store",
  "exchange",
  "compareExchange",
  "add",
  "sub",
  "and",
  "or",
  "xor",
] as const;

/** The name of an atomic call that reads or writes a word. */
export type Access = typeof ACCESSES[number];

/** What takes the calls of a thread while it is in a schedule. */
export interface Simulation {
  access(name: Access, words: Words, index: number, a?: number, b?: number): number;
  wait(words: Words, index: number, expected: number, timeout?: number): string;
  waitAsync(words: Words, index: number, expected: number, timeout?: number): unknown;
  notify(words: Words, index: number, count?: number): number;
  pause(): void;
  setTimer(fire: () => void, delay: number, repeats: boolean): object;
  clearTimer(timer: unknown): void;
  now(): number;
}

/** Where the replacements turn. Outside a schedule Atomics and timers are real, and time stands. */
export const world: { simulation: Simulation | undefined; random: () => number } = {
  simulation: undefined,
  random: ((counter) => () => mix(++counter))(Number(self.name) * 1000),
};

/** Makes a real access. */
export function perform(name: Access, words: Words, index: number, a = 0, b = 0): number {
  if (name === "load") return nativeAtomics.load(words, index);
  if (name === "compareExchange") return nativeAtomics.compareExchange(words, index, a, b);
  return nativeAtomics[name](words, index, a);
}

const atomics: Record<string, unknown> = {
  isLockFree: nativeAtomics.isLockFree,
  pause: () => world.simulation?.pause(),
};
for (const name of ACCESSES) {
  atomics[name] = (words: Words, index: number, a?: number, b?: number) =>
    world.simulation
      ? world.simulation.access(name, words, index, a, b)
      : perform(name, words, index, a, b);
}
for (const name of ["wait", "waitAsync", "notify"] as const) {
  atomics[name] = (words: Words, index: number, a: number, b?: number) =>
    (world.simulation ?? nativeAtomics as unknown as Simulation)[name](words, index, a, b);
}

function timerSetter(
  native: (fire: () => void, delay: number) => unknown,
  repeats: boolean,
): unknown {
  return (fire: () => void, delay = 0) =>
    world.simulation?.setTimer(fire, delay, repeats) ?? native(fire, delay);
}

function timerClearer(native: typeof clearTimeout): unknown {
  return (timer: number) => world.simulation ? world.simulation.clearTimer(timer) : native(timer);
}

function replace(target: object, values: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(values)) {
    Object.defineProperty(target, name, { value, configurable: true, writable: true });
  }
}

const TIME_ORIGIN = 1e12;
const now = (): number => world.simulation?.now() ?? 0;

replace(globalThis, {
  Atomics: { ...atomics },
  FinalizationRegistry: class {
    register(): void {}
  },
  setTimeout: timerSetter(setTimeout, false),
  setInterval: timerSetter(setInterval, true),
  clearTimeout: timerClearer(clearTimeout),
  clearInterval: timerClearer(clearInterval),
});
replace(performance, { now, timeOrigin: TIME_ORIGIN });
replace(Date, { now: () => Math.floor(TIME_ORIGIN + now()) });
replace(URL, { createObjectURL: () => "blob:" });
replace(Math, { random: () => world.random() });
replace(crypto, {
  getRandomValues(array: ArrayBufferView): ArrayBufferView {
    const bytes = new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
    for (let i = 0; i < bytes.length; i++) bytes[i] = world.random() * 256;
    return array;
  },
});
