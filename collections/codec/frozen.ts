// Values that a thread decodes once. Each write puts a version before the value, which no other
// write has, on any thread or in any collection. So a thread that meets a version again may return
// what it decoded before, and nothing ever has to be invalidated.
//
// Words of a version:
//   WRITER  the id of the thread
//   SERIAL  counts that thread's writes, from a start of its own, as ids may recur
//   WRAPS   how often the serial number has passed 0

import { hashText, INSTANCE, isObject, isPlainObject, self } from "@interlock/sync/internal";
import { type Coder, defineCoder } from "./coder.ts";
import type { WordBuffer } from "./word_buffer.ts";

const WRITER = 0;
const SERIAL = 1;
const WRAPS = 2;
const VERSION_WORDS = 3;

/** A thread keeps two generations, each of up to so many values and stored words (16 MiB). */
const GENERATION_VALUES = 65_536;
const GENERATION_WORDS = 4_194_304;

interface Decoded {
  value: unknown;
  wraps: number;
  words: number;
}

/** Decoded values by writer and serial number. */
class Generation {
  /** Indexes of these values, which must not keep them longer. */
  readonly indexes = new WeakMap<object, Map<unknown, unknown>>();
  readonly #byWriter = new Map<number, Map<number, Decoded>>();
  #values = 0;
  #words = 0;

  get isFull(): boolean {
    return this.#values >= GENERATION_VALUES || this.#words >= GENERATION_WORDS;
  }

  get(writer: number, serial: number): Decoded | undefined {
    return this.#byWriter.get(writer)?.get(serial);
  }

  set(writer: number, serial: number, decoded: Decoded): void {
    if (!this.#byWriter.has(writer)) this.#byWriter.set(writer, new Map());
    this.#byWriter.get(writer)!.set(serial, decoded);
    this.#values++;
    this.#words += decoded.words;
  }
}

let young = /* @__PURE__ */ new Generation(), old = /* @__PURE__ */ new Generation();
let serial = /* @__PURE__ */ hashText(INSTANCE), wraps = 0;

function remember(words: Int32Array, at: number, decoded: Decoded): void {
  if (young.isFull) [young, old] = [new Generation(), young];
  young.set(words[at + WRITER], words[at + SERIAL], decoded);
}

/** What this thread decoded for the version at `at`, if it still has that. This counts as a use. */
export function recall(words: Int32Array, at: number): Decoded | undefined {
  let decoded = young.get(words[at + WRITER], words[at + SERIAL]);
  if (decoded === undefined) {
    decoded = old.get(words[at + WRITER], words[at + SERIAL]);
    if (decoded !== undefined) remember(words, at, decoded);
  }
  return decoded?.wraps === words[at + WRAPS] ? decoded : undefined;
}

/** A map in which `owner` may keep the values that `recall` has just found. It lasts as they do. */
export function keyedValuesOf<T>(owner: object): Map<unknown, T> {
  let index = young.indexes.get(owner);
  if (index === undefined) young.indexes.set(owner, index = new Map());
  return index as Map<unknown, T>;
}

/** Freezes all of `value`, or nothing if it holds anything but plain objects and arrays. */
function tryFreeze(value: unknown): boolean {
  if (!isObject(value)) return true;
  const all = new Set([value]);
  for (const each of all) {
    if (!Array.isArray(each) && !isPlainObject(each)) return false;
    for (const part of Object.values(each)) if (isObject(part)) all.add(part);
  }
  all.forEach((each) => Object.freeze(each));
  return true;
}

function writeVersion(buffer: WordBuffer): void {
  serial = serial + 1 | 0;
  if (serial === 0) wraps++;
  buffer.write(self.id);
  buffer.write(serial);
  buffer.write(wraps);
}

/**
 * A coder for whole values, which returns the same frozen one for each version. Once `recall` has
 * found a version, its value's words need not be there.
 */
export function frozenCoder<T>(base: Coder<T>): Coder<T> {
  // A number costs less to decode than to look up.
  if (base.width > 0 && typeof base.spec === "string") return base;
  return defineCoder({
    ...base,
    width: 0,
    versionWords: VERSION_WORDS,
    write(buffer, value): void {
      if (!buffer.canonical) writeVersion(buffer);
      base.write(buffer, value);
    },
    read(buffer): T {
      const at = buffer.skip(VERSION_WORDS), { words } = buffer, known = recall(words, at);
      if (known !== undefined) return known.value as T;
      const value = base.read(buffer);
      if (tryFreeze(value)) {
        remember(words, at, { value, wraps: words[at + WRAPS], words: buffer.position - at });
      }
      return value;
    },
  });
}
