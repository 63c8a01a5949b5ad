import { type Coder, defineCoder, isPlainObject, Refusal, setOwn, type Spec } from "./coder.ts";

function totalWidth(coders: readonly Coder<unknown>[]): number {
  return coders.every(({ width }) => width > 0) ? coders.reduce((sum, c) => sum + c.width, 0) : 0;
}

/** The fields in order, with no names or tags. */
export function struct(fields: readonly [string, Coder<unknown>][]): Coder<unknown> {
  const names = fields.map(([name]) => name);
  const coders = fields.map(([, coder]) => coder);
  return defineCoder({
    spec: ["struct", fields.map(([name, { spec }]): [string, Spec] => [name, spec])],
    width: totalWidth(coders),
    write(tape, value): void {
      if (!isPlainObject(value)) throw Refusal.expecting("a plain object", value);
      let i = 0, field = "";
      try {
        // Fields mostly come in order, and a `for...in` loop reads them far faster than by name.
        for (const name in value) {
          field = name;
          if (name === names[i]) coders[i++].write(tape, value[name]);
          else if (!names.includes(name)) {
            throw new Refusal("is no field of the struct, and would be lost");
          }
        }
        for (; i < names.length; i++) coders[i].write(tape, value[field = names[i]]);
      } catch (error) {
        throw Refusal.at(error, value, field);
      }
    },
    read(tape): unknown {
      const value = {};
      for (let i = 0; i < names.length; i++) setOwn(value, names[i], coders[i].read(tape));
      return value;
    },
  });
}

/** The elements in order. */
export function tuple(coders: readonly Coder<unknown>[]): Coder<unknown> {
  return defineCoder({
    spec: ["tuple", coders.map(({ spec }) => spec)],
    width: totalWidth(coders),
    write(tape, value): void {
      if (!Array.isArray(value) || value.length !== coders.length) {
        throw Refusal.expecting(`a tuple of ${coders.length}`, value);
      }
      let i = 0;
      try {
        for (; i < coders.length; i++) coders[i].write(tape, value[i]);
      } catch (error) {
        throw Refusal.at(error, value, i);
      }
    },
    read: (tape): unknown => coders.map((coder) => coder.read(tape)),
  });
}

/** A count, then the elements. */
export function array(element: Coder<unknown>): Coder<unknown> {
  return defineCoder({
    spec: ["array", element.spec],
    write(tape, value): void {
      if (!Array.isArray(value)) throw Refusal.expecting("an array", value);
      const { length } = value;
      tape.write(length);
      let i = 0;
      try {
        for (; i < length; i++) element.write(tape, value[i]);
      } catch (error) {
        throw Refusal.at(error, value, i);
      }
    },
    read(tape): unknown {
      const items = [];
      for (let left = tape.readCount(); left > 0; left--) items.push(element.read(tape));
      return items;
    },
  });
}

/** 0 for `null`, or 1 and the value. */
export function nullable(inner: Coder<unknown>): Coder<unknown> {
  return defineCoder({
    spec: ["nullable", inner.spec],
    write(tape, value): void {
      tape.write(value === null ? 0 : 1);
      if (value !== null) inner.write(tape, value);
    },
    read: (tape): unknown => tape.read() === 0 ? null : inner.read(tape),
  });
}
