import { isPlainObject } from "@interlock/sync/internal";
import { readFloats, writeFloats } from "./any/numbers.ts";
import { ShapeReader } from "./any/shape_reader.ts";
import { type Coder, defineCoder, EncodeFailure, type Spec } from "./coder.ts";
import { readWithBlocks, writeWithBlocks } from "./text_blocks.ts";

type Definition = Parameters<typeof defineCoder<unknown>>[0];

/** A coder made of `parts`. If it can hold several strings, it joins them into text blocks. */
function composite(parts: readonly Coder<unknown>[], definition: Definition): Coder<unknown> {
  const total = (measure: "width" | "strings"): number =>
    parts.reduce((sum, part) => sum + part[measure], 0);
  const coder = defineCoder({
    width: parts.every(({ width }) => width > 0) ? total("width") : 0,
    strings: total("strings"),
    shapes: parts.find(({ shapes }) => shapes)?.shapes,
    ...definition,
  });
  const { write, read } = coder;
  return coder.strings < 2 ? coder : defineCoder({
    ...coder,
    write(buffer, value): void {
      if (buffer.textBlock === undefined) writeWithBlocks(buffer, value, write);
      else write(buffer, value);
    },
    read: (buffer) => buffer.textBlock === undefined ? readWithBlocks(buffer, read) : read(buffer),
  });
}

/** The fields in order, with no names or tags. */
export function struct(fields: readonly [string, Coder<unknown>][]): Coder<unknown> {
  const names = fields.map(([name]) => name);
  const coders = fields.map(([, coder]) => coder);
  const shape = new ShapeReader(fields);
  return composite(coders, {
    spec: ["struct", fields.map(([name, { spec }]): [string, Spec] => [name, spec])],
    write(buffer, value): void {
      if (!isPlainObject(value)) throw EncodeFailure.expecting("a plain object", value);
      let i = 0, field = "";
      try {
        // Fields mostly come in order, and a `for...in` loop reads them far faster than by name.
        for (const name in value) {
          field = name;
          if (name === names[i]) coders[i++].write(buffer, value[name]);
          else if (!names.includes(name)) {
            throw new EncodeFailure("is no field of the struct, and would be lost");
          }
        }
        for (; i < names.length; i++) coders[i].write(buffer, value[field = names[i]]);
      } catch (error) {
        throw EncodeFailure.at(error, value, field);
      }
    },
    read: (buffer) => shape.read(buffer, 0),
  });
}

/** The elements in order. */
export function tuple(coders: readonly Coder<unknown>[]): Coder<unknown> {
  return composite(coders, {
    spec: ["tuple", coders.map(({ spec }) => spec)],
    write(buffer, value): void {
      if (!Array.isArray(value) || value.length !== coders.length) {
        throw EncodeFailure.expecting(`a tuple of ${coders.length}`, value);
      }
      let i = 0;
      try {
        for (; i < coders.length; i++) coders[i].write(buffer, value[i]);
      } catch (error) {
        throw EncodeFailure.at(error, value, i);
      }
    },
    read: (buffer): unknown => coders.map((coder) => coder.read(buffer)),
  });
}

/** A count, then the elements. */
export function array(element: Coder<unknown>): Coder<unknown> {
  const isFloat = element.spec === "float64";
  return composite([element], {
    spec: ["array", element.spec],
    width: 0,
    strings: element.strings && Infinity,
    write(buffer, value): void {
      if (!Array.isArray(value)) throw EncodeFailure.expecting("an array", value);
      const { length } = value;
      buffer.write(length);
      if (isFloat && !buffer.canonical && areNumbers(value)) {
        return writeFloats(buffer, value, length);
      }
      let i = 0;
      try {
        for (; i < length; i++) element.write(buffer, value[i]);
      } catch (error) {
        throw EncodeFailure.at(error, value, i);
      }
    },
    read(buffer): unknown {
      const length = buffer.checkCount(buffer.read());
      if (isFloat) return readFloats(buffer, length);
      const items = new Array<unknown>(length);
      for (let i = 0; i < length; i++) items[i] = element.read(buffer);
      return items;
    },
  });
}

function areNumbers(items: readonly unknown[]): items is number[] {
  for (let i = 0; i < items.length; i++) if (typeof items[i] !== "number") return false;
  return true;
}

/** 0 for `null`, or 1 and the value. */
export function nullable(inner: Coder<unknown>): Coder<unknown> {
  return composite([inner], {
    spec: ["nullable", inner.spec],
    width: 0,
    write(buffer, value): void {
      buffer.write(value === null ? 0 : 1);
      if (value !== null) inner.write(buffer, value);
    },
    read: (buffer): unknown => buffer.read() === 0 ? null : inner.read(buffer),
  });
}
