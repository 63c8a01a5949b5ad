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
import { float, halves, type WordBuffer } from "../word_buffer.ts";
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

  #writeProperties(buffer: WordBuffer, object: Record<string, unknown>, depth: Depth): void {
    const names = Object.keys(object);
    buffer.canonical?.sortNames(buffer, names);
    // This is far quicker than reading by name, which one loop does for objects of all shapes.
    let values = buffer.canonical ? undefined : Object.values(object);
    // A getter may have deleted a property.
    if (values?.length !== names.length) values = valuesByName(object, names);
    const shape = buffer.canonical ? NO_SHAPE : this.#shapes?.numberOf(names) ?? NO_SHAPE;
    buffer.write(
      shape ? shape << TAG_BITS | format.SHAPED_OBJECT : names.length << TAG_BITS | format.OBJECT,
    );
    // Names keep their case.
    if (shape === NO_SHAPE) { for (const name of names) writeTagged(buffer, name); }
    let i = 0;
    try {
      while ((i = writeSimpleValues(buffer, values, i)) < values.length) {
        this.write(buffer, values[i], depth);
        i++;
      }
    } catch (error) {
      throw EncodeFailure.at(error, object, names[i]);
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
    try {
      this.#writeProperties(buffer, properties, depth);
    } catch (failure) {
      throw EncodeFailure.inside(failure, error);
    }
  }
}

/**
 * Writes the values from index `from` on, while they are simple, and returns where it stopped.
 * Most values are, and here they cost no call and no store to the buffer's fields.
 */
function writeSimpleValues(buffer: WordBuffer, values: readonly unknown[], from: number): number {
  buffer.reserve((values.length - from) * 3);
  const { words } = buffer;
  let { length, textBlock } = buffer, i = from;
  for (; i < values.length; i++) {
    const value = values[i];
    if (typeof value === "string") {
      if (textBlock === undefined || textBlock.length + value.length > BLOCK_LENGTH) break;
      textBlock += value;
      words[length++] = value.length << TAG_BITS | JOINED_STRING;
    } else if (typeof value === "number" && isSmallInteger(value)) {
      words[length++] = value << TAG_BITS;
    } else if (typeof value === "number" && !buffer.canonical) {
      float[0] = value;
      words[length++] = format.FLOAT;
      words[length++] = halves[0];
      words[length++] = halves[1];
    } else if (value === null) words[length++] = NULL;
    else if (typeof value === "boolean") words[length++] = value ? TRUE : FALSE;
    else break;
  }
  buffer.length = length;
  buffer.textBlock = textBlock;
  return i;
}

function isSmallInteger(value: number): boolean {
  return value << TAG_BITS >> TAG_BITS === value && !Object.is(value, -0);
}

/** Writes a string exactly, with its tag. */
function writeTagged(buffer: WordBuffer, text: string): void {
  if (tryJoin(buffer, text)) return buffer.write(text.length << TAG_BITS | JOINED_STRING);
  buffer.write(format.STRING);
  writeText(buffer, text);
}

function valuesByName(object: Record<string, unknown>, names: string[]): unknown[] {
  return names.map((name) => object[name]);
}

function writeNumber(buffer: WordBuffer, number: number): void {
  const value = buffer.canonical?.float(buffer, number) ?? number;
  if (isSmallInteger(value)) return buffer.write(value << TAG_BITS);
  buffer.write(format.FLOAT);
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
