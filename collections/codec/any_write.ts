import { describe, toErrorRecord } from "@interlock/sync/internal";
import * as format from "./any_format.ts";
import { Refusal } from "./coder.ts";
import type { Tape } from "./word_buffer.ts";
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
    if (level.container === container) throw new Refusal("closes a cycle");
  }
  const depth = (typeof outer === "number" ? outer : outer.depth) + 1;
  if (depth <= MAX_DEPTH) return { depth, container, outer };
  throw new RangeError(`Cannot store the value: it is nested more than ${MAX_DEPTH} levels deep`);
}

/** Writes any value that `codec.any` takes. */
export function writeAny(tape: Tape, value: unknown, depth: Depth = 0): void {
  if (typeof value === "number") return writeNumber(tape, value);
  if (typeof value === "string") {
    tape.write(format.STRING);
    return writeString(tape, value);
  }
  if (typeof value === "object") {
    if (value === null) return tape.write(format.NULL);
    const prototype = Object.getPrototypeOf(value);
    if (prototype !== Object.prototype) return writeInstance(tape, value, prototype, depth);
    tape.write(format.OBJECT);
    return writeProperties(tape, value as Record<string, unknown>, enter(value, depth));
  }
  if (typeof value === "boolean") return tape.write(value ? format.TRUE : format.FALSE);
  if (value === undefined) return tape.write(format.UNDEFINED);
  if (typeof value !== "bigint") throw uncopyable(value);
  tape.write(format.BIGINT);
  writeText(tape, value.toString(16));
}

function uncopyable(value: unknown): Refusal {
  return new Refusal(`is ${describe(value)}, which cannot be copied into shared memory`);
}

function writeNumber(tape: Tape, number: number): void {
  const value = tape.canonical ? tape.canonicalFloat(number) : number;
  if (Object.is(value << TAG_BITS >> TAG_BITS, value)) return tape.write(value << TAG_BITS);
  tape.write(format.FLOAT);
  tape.writeFloat(value);
}

function writeInstance(tape: Tape, value: object, prototype: unknown, depth: Depth): void {
  switch (prototype) {
    case Array.prototype:
      return writeArray(tape, value as unknown[], enter(value, depth));
    case null:
      tape.altered = true;
      tape.write(tape.canonical ? format.OBJECT : format.BARE_OBJECT);
      return writeProperties(tape, value as Record<string, unknown>, enter(value, depth));
    case Map.prototype:
    case Set.prototype:
      return writeMembers(tape, value as Set<unknown>, enter(value, depth));
    case Date.prototype:
      tape.write(format.DATE);
      return tape.writeFloat((value as Date).getTime());
    case RegExp.prototype:
      tape.write(format.REGEXP);
      writeText(tape, (value as RegExp).source);
      return writeText(tape, (value as RegExp).flags);
    case ArrayBuffer.prototype:
      tape.write(format.ARRAY_BUFFER);
      return tape.writeBytes(new Uint8Array(value as ArrayBuffer));
  }
  if (ArrayBuffer.isView(value)) return writeView(tape, value);
  if (value instanceof Error) return writeError(tape, value, enter(value, depth));
  throw uncopyable(value);
}

function writeProperties(
  tape: Tape,
  object: Record<string, unknown>,
  depth: Depth,
  container: object = object,
): void {
  const countAt = tape.length;
  let count = 0, name = "";
  tape.write(0);
  try {
    if (tape.canonical) {
      for (name of sortedNames(tape, object)) {
        writeText(tape, name);
        writeAny(tape, object[name], depth);
        count++;
      }
    } else {
      for (const each in object) {
        if (!hasOwnProperty.call(object, each)) continue;
        writeText(tape, name = each);
        writeAny(tape, object[each], depth);
        count++;
      }
    }
  } catch (error) {
    throw Refusal.at(error, container, name);
  }
  tape.words[countAt] = count;
}

function sortedNames(tape: Tape, object: object): string[] {
  const names = Object.keys(object);
  if (names.every((name, i) => i === 0 || names[i - 1] < name)) return names;
  tape.altered = true;
  return names.sort();
}

function writeArray(tape: Tape, array: unknown[], depth: Depth): void {
  const { length } = array;
  tape.reserve(length + 2);
  tape.write(format.ARRAY);
  tape.write(length);
  let i = 0;
  try {
    for (; i < length; i++) {
      const item = array[i];
      if (item === undefined && !(i in array)) tape.write(format.HOLE);
      else writeAny(tape, item, depth);
    }
  } catch (error) {
    throw Refusal.at(error, array, i);
  }
}

function writeMembers(
  tape: Tape,
  members: Set<unknown> | Map<unknown, unknown>,
  depth: Depth,
): void {
  const isMap = members instanceof Map;
  tape.write(isMap ? format.MAP : format.SET);
  const countAt = tape.length;
  tape.write(0);
  const starts: number[] = [];
  members.forEach((value, key) => {
    const index = starts.push(tape.length) - 1;
    try {
      if (isMap) writeAny(tape, key, depth);
      writeAny(tape, value, depth);
    } catch (error) {
      throw Refusal.at(error, members, isMap && typeof key === "string" ? key : index);
    }
  });
  tape.words[countAt] = starts.length;
  if (tape.canonical && starts.length > 1) sortMembers(tape, starts);
}

function sortMembers(tape: Tape, starts: number[]): void {
  const members = starts.map((start, i) => tape.words.slice(start, starts[i + 1] ?? tape.length));
  members.sort((a, b) => {
    const i = a.findIndex((word, at) => word !== b[at]);
    return a.length - b.length || (i < 0 ? 0 : a[i] - b[i]);
  });
  tape.length = starts[0];
  for (const member of members) tape.append(member, 0, member.length);
  tape.altered = true;
}

function writeView(tape: Tape, given: ArrayBufferView): void {
  const name = (given as Uint8Array)[Symbol.toStringTag];
  const index = format.VIEWS.indexOf(name);
  if (index < 0) throw uncopyable(given);
  const view = tape.canonical && name.startsWith("Float")
    ? (given as Float64Array).map((value) => tape.canonicalFloat(value))
    : given;
  tape.write(index << TAG_BITS | format.VIEW);
  tape.writeBytes(new Uint8Array(view.buffer, view.byteOffset, view.byteLength));
}

function writeError(tape: Tape, error: Error, depth: Depth): void {
  const { type, name, message, stack = "", properties } = toErrorRecord(error);
  tape.write(format.ERROR);
  // Where an error was made is no part of its content.
  tape.altered = true;
  for (const text of [type, name, message, tape.canonical ? "" : stack]) writeText(tape, text);
  writeProperties(tape, properties, depth, error);
}
