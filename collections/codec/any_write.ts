import { describe, toErrorRecord } from "@interlock/sync/internal";
import * as format from "./any_format.ts";
import { EncodeFailure } from "./coder.ts";
import type { WordBuffer } from "./word_buffer.ts";
import { writeString, writeText } from "./text.ts";

const { TAG_BITS, MAX_DEPTH } = format;
const { hasOwnProperty } = Object.prototype;

/** Cycles are looked for only from this depth on, which spares ordinary values the cost. */
const WATCHED_DEPTH = 8;

/** How deep the writer is: a count at first, then also the containers that it has entered. */
type Depth = number | { depth: number; container: object; outer: Depth };

function enter(container: object, outer: Depth): Depth {
  if (typeof outer === "number" && outer < WATCHED_DEPTH) return outer + 1;
  for (let level = outer; typeof level !== "number"; level = level.outer) {
    if (level.container === container) throw new EncodeFailure("closes a cycle");
  }
  const depth = (typeof outer === "number" ? outer : outer.depth) + 1;
  if (depth <= MAX_DEPTH) return { depth, container, outer };
  throw new RangeError(`Cannot store the value: it is nested more than ${MAX_DEPTH} levels deep`);
}

/** Writes any value that `codec.any` takes. */
export function writeAny(buffer: WordBuffer, value: unknown, depth: Depth = 0): void {
  if (typeof value === "number") return writeNumber(buffer, value);
  if (typeof value === "string") {
    buffer.write(format.STRING);
    return writeString(buffer, value);
  }
  if (typeof value === "object") {
    if (value === null) return buffer.write(format.NULL);
    const prototype = Object.getPrototypeOf(value);
    if (prototype !== Object.prototype) return writeInstance(buffer, value, prototype, depth);
    buffer.write(format.OBJECT);
    return writeProperties(buffer, value as Record<string, unknown>, enter(value, depth));
  }
  if (typeof value === "boolean") return buffer.write(value ? format.TRUE : format.FALSE);
  if (value === undefined) return buffer.write(format.UNDEFINED);
  if (typeof value !== "bigint") throw uncopyable(value);
  buffer.write(format.BIGINT);
  writeText(buffer, value.toString(16));
}

function uncopyable(value: unknown): EncodeFailure {
  return new EncodeFailure(`is ${describe(value)}, which cannot be copied into shared memory`);
}

function writeNumber(buffer: WordBuffer, number: number): void {
  const value = buffer.canonical ? buffer.canonicalFloat(number) : number;
  if (Object.is(value << TAG_BITS >> TAG_BITS, value)) return buffer.write(value << TAG_BITS);
  buffer.write(format.FLOAT);
  buffer.writeFloat(value);
}

function writeInstance(buffer: WordBuffer, value: object, prototype: unknown, depth: Depth): void {
  switch (prototype) {
    case Array.prototype:
      return writeArray(buffer, value as unknown[], enter(value, depth));
    case null:
      buffer.altered = true;
      buffer.write(buffer.canonical ? format.OBJECT : format.BARE_OBJECT);
      return writeProperties(buffer, value as Record<string, unknown>, enter(value, depth));
    case Map.prototype:
    case Set.prototype:
      return writeMembers(buffer, value as Set<unknown>, enter(value, depth));
    case Date.prototype:
      buffer.write(format.DATE);
      return buffer.writeFloat((value as Date).getTime());
    case RegExp.prototype:
      buffer.write(format.REGEXP);
      writeText(buffer, (value as RegExp).source);
      return writeText(buffer, (value as RegExp).flags);
    case ArrayBuffer.prototype:
      buffer.write(format.ARRAY_BUFFER);
      return buffer.writeBytes(new Uint8Array(value as ArrayBuffer));
  }
  if (ArrayBuffer.isView(value)) return writeView(buffer, value);
  if (value instanceof Error) return writeError(buffer, value, enter(value, depth));
  throw uncopyable(value);
}

function writeProperties(
  buffer: WordBuffer,
  object: Record<string, unknown>,
  depth: Depth,
  container: object = object,
): void {
  const countAt = buffer.length;
  let count = 0, name = "";
  buffer.write(0);
  try {
    if (buffer.canonical) {
      for (name of sortedNames(buffer, object)) {
        writeText(buffer, name);
        writeAny(buffer, object[name], depth);
        count++;
      }
    } else {
      for (const each in object) {
        if (!hasOwnProperty.call(object, each)) continue;
        writeText(buffer, name = each);
        writeAny(buffer, object[each], depth);
        count++;
      }
    }
  } catch (error) {
    throw EncodeFailure.at(error, container, name);
  }
  buffer.words[countAt] = count;
}

function sortedNames(buffer: WordBuffer, object: object): string[] {
  const names = Object.keys(object);
  if (names.every((name, i) => i === 0 || names[i - 1] < name)) return names;
  buffer.altered = true;
  return names.sort();
}

function writeArray(buffer: WordBuffer, array: unknown[], depth: Depth): void {
  const { length } = array;
  buffer.reserve(length + 2);
  buffer.write(format.ARRAY);
  buffer.write(length);
  let i = 0;
  try {
    for (; i < length; i++) {
      const item = array[i];
      if (item === undefined && !(i in array)) buffer.write(format.HOLE);
      else writeAny(buffer, item, depth);
    }
  } catch (error) {
    throw EncodeFailure.at(error, array, i);
  }
}

function writeMembers(
  buffer: WordBuffer,
  members: Set<unknown> | Map<unknown, unknown>,
  depth: Depth,
): void {
  const isMap = members instanceof Map;
  buffer.write(isMap ? format.MAP : format.SET);
  const countAt = buffer.length;
  buffer.write(0);
  const starts: number[] = [];
  members.forEach((value, key) => {
    const index = starts.push(buffer.length) - 1;
    try {
      if (isMap) writeAny(buffer, key, depth);
      writeAny(buffer, value, depth);
    } catch (error) {
      throw EncodeFailure.at(error, members, isMap && typeof key === "string" ? key : index);
    }
  });
  buffer.words[countAt] = starts.length;
  if (buffer.canonical && starts.length > 1) sortMembers(buffer, starts);
}

function sortMembers(buffer: WordBuffer, starts: number[]): void {
  const members = starts.map((start, i) =>
    buffer.words.slice(start, starts[i + 1] ?? buffer.length)
  );
  members.sort((a, b) => {
    const i = a.findIndex((word, at) => word !== b[at]);
    return a.length - b.length || (i < 0 ? 0 : a[i] - b[i]);
  });
  buffer.length = starts[0];
  for (const member of members) buffer.append(member, 0, member.length);
  buffer.altered = true;
}

function writeView(buffer: WordBuffer, given: ArrayBufferView): void {
  const name = (given as Uint8Array)[Symbol.toStringTag];
  const index = format.VIEWS.indexOf(name);
  if (index < 0) throw uncopyable(given);
  const view = buffer.canonical && name.startsWith("Float")
    ? (given as Float64Array).map((value) => buffer.canonicalFloat(value))
    : given;
  buffer.write(index << TAG_BITS | format.VIEW);
  buffer.writeBytes(new Uint8Array(view.buffer, view.byteOffset, view.byteLength));
}

function writeError(buffer: WordBuffer, error: Error, depth: Depth): void {
  const { type, name, message, stack = "", properties } = toErrorRecord(error);
  buffer.write(format.ERROR);
  // Where an error was made is no part of its content.
  buffer.altered = true;
  for (const text of [type, name, message, buffer.canonical ? "" : stack]) writeText(buffer, text);
  writeProperties(buffer, properties, depth, error);
}
