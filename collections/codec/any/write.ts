import {
  describe,
  isArrayBuffer,
  isDate,
  isError,
  isMap,
  isPlainObject,
  isRegExp,
  isSet,
  toErrorRecord,
  typedArrayName,
} from "@interlock/sync/internal";
import { EncodeFailure } from "../coder.ts";
import { writeText } from "../text.ts";
import { BLOCK_LENGTH, tryJoin } from "../text_blocks.ts";
import * as wordBuffer from "../word_buffer.ts";
import type { WordBuffer } from "../word_buffer.ts";
import * as format from "./format.ts";
import { tagOfNumbers, writeFloats, writeInt16s } from "./numbers.ts";
import { NO_SHAPE, type ShapeTable } from "./shape_table.ts";
import { ShapeTree } from "./shape_tree.ts";

// The engine folds a module's own constants into its code, but not imported ones. Destructuring
// would make a bundler keep all of `format`.
const TAG_BITS = format.TAG_BITS;
const JOINED_STRING = format.JOINED_STRING;
const NULL = format.NULL;
const FALSE = format.FALSE;
const TRUE = format.TRUE;
const FLOAT = format.FLOAT;
const SHAPED_OBJECT = format.SHAPED_OBJECT;
const float = wordBuffer.float;
const halves = wordBuffer.halves;

/** The most words that a simple value takes. */
const FLOAT_WORDS = 3;

/** Cycles are looked for only from this depth on, which spares ordinary values the cost. */
const WATCHED_DEPTH = 8;

/** How deep the writer is: a count at first, then also the containers that it has entered. */
type Depth = number | { depth: number; container: object; outer: Depth };

function enter(container: object, outer: Depth): Depth {
  return typeof outer === "number" && outer < WATCHED_DEPTH ? outer + 1 : watch(container, outer);
}

function watch(container: object, outer: Depth): Depth {
  for (let level = outer; typeof level !== "number"; level = level.outer) {
    if (level.container === container) throw new EncodeFailure("closes a cycle");
  }
  const depth = (typeof outer === "number" ? outer : outer.depth) + 1;
  if (depth <= format.MAX_DEPTH) return { depth, container, outer };
  throw new RangeError(
    `Cannot store the value: it is nested more than ${format.MAX_DEPTH} levels deep`,
  );
}

/** Writes any value that `codec.any` takes. */
export class AnyWriter {
  readonly #shapes: ShapeTree | undefined;

  /** Without a table, every object carries its names. */
  constructor(table: ShapeTable | undefined) {
    this.#shapes = table && new ShapeTree(table);
  }

  write(buffer: WordBuffer, value: unknown, depth: Depth): void {
    if (typeof value === "string") {
      writeTagged(buffer, buffer.canonical?.text(buffer, value) ?? value);
    } else if (typeof value === "number") writeNumber(buffer, value);
    else if (value === null) buffer.write(NULL);
    else if (typeof value === "boolean") buffer.write(value ? TRUE : FALSE);
    else if (typeof value === "object") this.#writeObject(buffer, value, depth);
    else writeRarePrimitive(buffer, value);
  }

  #writeObject(buffer: WordBuffer, value: object, depth: Depth): void {
    buffer.checkObject?.(value);
    const prototype = Object.getPrototypeOf(value);
    if (prototype === Object.prototype) {
      this.#writeProperties(buffer, value as Record<string, unknown>, enter(value, depth));
    } else if (prototype === Array.prototype) {
      this.#writeArray(buffer, value as unknown[], enter(value, depth));
    } else this.#writeInstance(buffer, value, prototype, depth);
  }

  /** An error's path leads through `container`. */
  #writeProperties(
    buffer: WordBuffer,
    object: Record<string, unknown>,
    depth: Depth,
    container: object = object,
  ): void {
    const names = Object.keys(object);
    // This is far quicker than reading by name, which one loop does for objects of all shapes.
    let values = buffer.canonical ? undefined : Object.values(object), shape = NO_SHAPE;
    // A getter may have deleted a property.
    if (values?.length !== names.length) {
      buffer.canonical?.sortNames(buffer, names);
      values = valuesByName(object, names);
    } else if (this.#shapes !== undefined) shape = this.#shapes.numberOf(names);
    if (shape) buffer.write(shape << TAG_BITS | SHAPED_OBJECT);
    else writeNames(buffer, names);
    this.#writeValues(buffer, values, names, depth, container);
  }

  /**
   * Most values are simple, and cost no call and no store to the buffer's fields. A user's own
   * arrays stay out of this loop: they are of so many kinds to the engine that it would slow down.
   */
  #writeValues(
    buffer: WordBuffer,
    values: readonly unknown[],
    names: readonly string[],
    depth: Depth,
    container: object,
  ): void {
    for (let i = 0, count = values.length; i < count; i++) {
      const { words } = buffer;
      let { length, textBlock } = buffer, value: unknown;
      let textRoom = textBlock === undefined ? -1 : BLOCK_LENGTH - textBlock.length;
      for (; i < count; i++) {
        value = values[i];
        if (length + FLOAT_WORDS > words.length) break;
        let word: number;
        if (typeof value === "string") {
          if ((textRoom -= value.length) < 0) break;
          textBlock += value;
          word = value.length << TAG_BITS | JOINED_STRING;
        } else if (typeof value === "number") {
          word = value << TAG_BITS;
          if (!isPayloadOf(word, value)) {
            if (buffer.canonical) break;
            float[0] = value;
            words[length++] = FLOAT;
            words[length++] = halves[0];
            word = halves[1];
          }
        } else if (value === null) word = NULL;
        else if (typeof value === "boolean") word = value ? TRUE : FALSE;
        else break;
        words[length++] = word;
      }
      buffer.length = length;
      buffer.textBlock = textBlock;
      if (i === count) return;
      try {
        if (typeof value === "object" && value !== null) this.#writeObject(buffer, value, depth);
        else this.write(buffer, value, depth);
      } catch (error) {
        throw EncodeFailure.at(error, container, names[i]);
      }
    }
  }

  #writeArray(buffer: WordBuffer, array: unknown[], depth: Depth): void {
    const { length } = array;
    const tag = length < 2 || buffer.canonical ? format.ARRAY : tagOfNumbers(array, length);
    buffer.write(Math.min(length, format.LONG_COUNT) << TAG_BITS | tag);
    if (length >= format.LONG_COUNT) buffer.write(length);
    if (tag === format.INT16_NUMBERS) return writeInt16s(buffer, array as number[], length);
    if (tag === format.FLOAT_NUMBERS) return writeFloats(buffer, array as number[], length);
    buffer.reserve(length);
    let i = 0;
    try {
      for (; i < length; i++) {
        const item = array[i];
        if (item === undefined && !(i in array)) buffer.write(format.HOLE);
        else this.write(buffer, item, depth);
      }
    } catch (error) {
      throw EncodeFailure.at(error, array, i);
    }
  }

  /** Goes by brand, since the value may be of another realm. */
  #writeInstance(buffer: WordBuffer, value: object, prototype: object | null, depth: Depth): void {
    if (ArrayBuffer.isView(value)) return writeView(buffer, value);
    if (isPlainObject(value)) {
      if (prototype === null) buffer.altered = true;
      if (prototype === null && !buffer.canonical) buffer.write(format.NULL_PROTOTYPE);
      return this.#writeProperties(buffer, value, enter(value, depth));
    }
    if (isError(value)) return this.#writeError(buffer, value, enter(value, depth));
    // A subclass lies further from the end of the chain. It would come back as its base class.
    const above = Object.getPrototypeOf(prototype);
    if (above === null || Object.getPrototypeOf(above) !== null) throw uncopyable(value);
    if (Array.isArray(value)) return this.#writeArray(buffer, value, enter(value, depth));
    if (isDate(value)) {
      buffer.write(format.DATE);
      buffer.writeFloat(value.getTime());
    } else if (isMap(value) || isSet(value)) this.#writeMembers(buffer, value, enter(value, depth));
    else if (isRegExp(value)) {
      buffer.write(format.REGEXP);
      writeText(buffer, value.source);
      writeText(buffer, value.flags);
    } else if (isArrayBuffer(value)) {
      buffer.write(format.ARRAY_BUFFER);
      buffer.writeBytes(new Uint8Array(value));
    } else throw uncopyable(value);
  }

  #writeMembers(
    buffer: WordBuffer,
    members: Set<unknown> | Map<unknown, unknown>,
    depth: Depth,
  ): void {
    const hasKeys = isMap(members);
    buffer.write(hasKeys ? format.MAP : format.SET);
    const countAt = buffer.length;
    buffer.write(0);
    const starts: number[] = [];
    members.forEach((value, key) => {
      const index = starts.push(buffer.length) - 1;
      try {
        if (hasKeys) this.write(buffer, key, depth);
        this.write(buffer, value, depth);
      } catch (error) {
        throw EncodeFailure.at(error, members, hasKeys && typeof key === "string" ? key : index);
      }
    });
    buffer.words[countAt] = starts.length;
    if (starts.length > 1) buffer.canonical?.sortMembers(buffer, starts);
  }

  #writeError(buffer: WordBuffer, error: Error, depth: Depth): void {
    const { type, name, message, stack = "", properties } = toErrorRecord(error);
    buffer.write(format.ERROR);
    // Where an error was made is no part of its content.
    buffer.altered = true;
    for (const text of [type, name, message, buffer.canonical ? "" : stack]) {
      writeText(buffer, text);
    }
    this.#writeProperties(buffer, properties, depth, error);
  }
}

/** Whether `value` is the payload of `word`, which -0 never is. */
function isPayloadOf(word: number, value: number): boolean {
  return word >> TAG_BITS === value && (word !== 0 || 1 / value > 0);
}

/** Writes a string exactly, with its tag. */
function writeTagged(buffer: WordBuffer, text: string): void {
  if (tryJoin(buffer, text)) return buffer.write(text.length << TAG_BITS | JOINED_STRING);
  buffer.write(format.STRING);
  writeText(buffer, text);
}

function writeNames(buffer: WordBuffer, names: string[]): void {
  buffer.write(names.length << TAG_BITS | format.OBJECT);
  // Names keep their case.
  for (const name of names) writeTagged(buffer, name);
}

function valuesByName(object: Record<string, unknown>, names: string[]): unknown[] {
  return names.map((name) => object[name]);
}

function writeNumber(buffer: WordBuffer, number: number): void {
  const value = buffer.canonical?.float(buffer, number) ?? number;
  if (isPayloadOf(value << TAG_BITS, value)) return buffer.write(value << TAG_BITS);
  buffer.write(FLOAT);
  buffer.writeFloat(value);
}

function writeRarePrimitive(buffer: WordBuffer, value: unknown): void {
  if (value === undefined) return buffer.write(format.UNDEFINED);
  if (typeof value !== "bigint") throw uncopyable(value);
  buffer.write(format.BIGINT);
  writeText(buffer, value.toString(16));
}

function uncopyable(value: unknown): EncodeFailure {
  const what = Array.isArray(value) ? `an instance of ${value.constructor?.name}` : describe(value);
  return new EncodeFailure(`is ${what}, which cannot be copied into shared memory`);
}

function writeView(buffer: WordBuffer, given: ArrayBufferView): void {
  const index = format.VIEWS.indexOf(typedArrayName(given) ?? "DataView");
  if (index < 0) throw uncopyable(given);
  const view = buffer.canonical?.view(buffer, given) ?? given;
  buffer.write(index << TAG_BITS | format.VIEW);
  buffer.writeBytes(new Uint8Array(view.buffer, view.byteOffset, view.byteLength));
}
