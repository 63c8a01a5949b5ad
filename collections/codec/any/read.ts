import { defineOwn, fromErrorRecord, isPlainObject } from "@interlock/sync/internal";
import { readText } from "../text.ts";
import { readJoined } from "../text_blocks.ts";
import { damaged, type WordBuffer } from "../word_buffer.ts";
import * as format from "./format.ts";
import { readFloats, readInt16s } from "./numbers.ts";
import { ShapeReader } from "./shape_reader.ts";
import type { ShapeTable } from "./shape_table.ts";

// The engine folds a module's own constants into its code, but not imported ones. Destructuring
// would make a bundler keep all of `format`.
const TAG_BITS = format.TAG_BITS;
const SMALL_INTEGER = format.SMALL_INTEGER;
const JOINED_STRING = format.JOINED_STRING;
const NULL = format.NULL;
const FALSE = format.FALSE;
const TRUE = format.TRUE;
const FLOAT = format.FLOAT;
const SHAPED_OBJECT = format.SHAPED_OBJECT;
const TAG_MASK = (1 << TAG_BITS) - 1;

/**
 * Reads what `AnyWriter` wrote. Damaged words cause an error, never a hang or a huge allocation.
 */
export class AnyReader {
  readonly #table: ShapeTable | undefined;
  /** By the shapes' numbers. */
  readonly #shapes: ShapeReader[] = [];

  constructor(table: ShapeTable | undefined) {
    this.#table = table;
  }

  read(buffer: WordBuffer, depth: number): unknown {
    const word = buffer.read(), tag = word & TAG_MASK;
    if (tag === JOINED_STRING) return readJoined(buffer, word >>> TAG_BITS);
    if (tag === SMALL_INTEGER) return word >> TAG_BITS;
    if (tag === NULL) return null;
    if (tag === FALSE || tag === TRUE) return tag === TRUE;
    if (tag === FLOAT) return buffer.readFloat();
    if (depth > format.MAX_DEPTH) throw damaged("it is nested too deeply");
    const payload = word >>> TAG_BITS;
    if (tag !== SHAPED_OBJECT) return this.#readOther(buffer, tag, payload, depth + 1);
    return (this.#shapes[payload] ?? this.#learn(payload)).read(buffer, depth + 1);
  }

  #learn(number: number): ShapeReader {
    if (this.#table === undefined) throw damaged("an unknown shape");
    const fields = this.#table.namesOf(number).map((name) => [name, this] as const);
    return this.#shapes[number] = new ShapeReader(fields);
  }

  #readOther(buffer: WordBuffer, tag: number, payload: number, depth: number): unknown {
    switch (tag) {
      case format.ARRAY:
        return this.#readArray(buffer, lengthOf(buffer, payload), depth);
      case format.FLOAT_NUMBERS:
        return readFloats(buffer, lengthOf(buffer, payload));
      case format.INT16_NUMBERS:
        return readInt16s(buffer, lengthOf(buffer, payload));
      case format.STRING:
        return readText(buffer);
      case format.OBJECT:
        return this.#readProperties(buffer, payload, depth);
      case format.NULL_PROTOTYPE:
        return Object.setPrototypeOf(this.#readPlainObject(buffer, depth), null);
      case format.MAP: {
        const map = new Map();
        for (let left = buffer.checkCount(buffer.read()); left > 0; left--) {
          map.set(this.read(buffer, depth), this.read(buffer, depth));
        }
        return map;
      }
      case format.SET:
        return new Set(this.#readArray(buffer, buffer.read(), depth));
      case format.ERROR:
        return fromErrorRecord({
          type: readText(buffer),
          name: readText(buffer),
          message: readText(buffer),
          stack: readText(buffer) || undefined,
          properties: this.#readPlainObject(buffer, depth),
        });
      default:
        return readLeaf(buffer, tag, payload);
    }
  }

  /** Reads the object that is a part of a value at this depth, and so lies no deeper. */
  #readPlainObject(buffer: WordBuffer, depth: number): Record<string, unknown> {
    const tag = buffer.words[buffer.position] & TAG_MASK;
    const object = (tag === SHAPED_OBJECT || tag === format.OBJECT) && this.read(buffer, depth - 1);
    if (isPlainObject(object)) return object;
    throw damaged("an object is missing");
  }

  #readProperties(buffer: WordBuffer, count: number, depth: number): Record<string, unknown> {
    const object: Record<string, unknown> = {};
    for (const name of this.#readArray(buffer, count, depth)) {
      if (typeof name !== "string") throw damaged("a name is no string");
      const value = this.read(buffer, depth);
      if (name === "__proto__") defineOwn(object, name, value, true);
      else object[name] = value;
    }
    return object;
  }

  #readArray(buffer: WordBuffer, length: number, depth: number): unknown[] {
    const array = new Array<unknown>(buffer.checkCount(length));
    for (let i = 0; i < length; i++) {
      if (buffer.words[buffer.position] === format.HOLE) buffer.skip(1);
      else array[i] = this.read(buffer, depth);
    }
    return array;
  }
}

function lengthOf(buffer: WordBuffer, payload: number): number {
  return payload === format.LONG_COUNT ? buffer.read() >>> 0 : payload;
}

function readLeaf(buffer: WordBuffer, tag: number, payload: number): unknown {
  switch (tag) {
    case format.UNDEFINED:
      return undefined;
    case format.DATE:
      return new Date(buffer.readFloat());
    case format.ARRAY_BUFFER:
      return buffer.readBytes().buffer;
    case format.BIGINT: {
      const digits = readText(buffer);
      return build(() =>
        digits[0] === "-" ? -BigInt(`0x${digits.slice(1)}`) : BigInt(`0x${digits}`)
      );
    }
    case format.REGEXP:
      return build(() => new RegExp(readText(buffer), readText(buffer)));
    case format.VIEW: {
      const bytes = buffer.readBytes(), name = format.VIEWS[payload];
      return payload === 0 ? bytes : build(() => new (Reflect.get(globalThis, name))(bytes.buffer));
    }
    default:
      throw damaged("an unknown tag");
  }
}

function build(construct: () => unknown): unknown {
  try {
    return construct();
  } catch (error) {
    throw damaged((error as Error).message.slice(0, 80));
  }
}
