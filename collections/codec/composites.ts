import {
  type Coder,
  defineCoder,
  EncodeFailure,
  isPlainObject,
  setOwn,
  type Spec,
} from "./coder.ts";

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
    read(buffer): unknown {
      const value = {};
      for (let i = 0; i < names.length; i++) setOwn(value, names[i], coders[i].read(buffer));
      return value;
    },
  });
}

/** The elements in order. */
export function tuple(coders: readonly Coder<unknown>[]): Coder<unknown> {
  return defineCoder({
    spec: ["tuple", coders.map(({ spec }) => spec)],
    width: totalWidth(coders),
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
  return defineCoder({
    spec: ["array", element.spec],
    write(buffer, value): void {
      if (!Array.isArray(value)) throw EncodeFailure.expecting("an array", value);
      const { length } = value;
      buffer.write(length);
      let i = 0;
      try {
        for (; i < length; i++) element.write(buffer, value[i]);
      } catch (error) {
        throw EncodeFailure.at(error, value, i);
      }
    },
    read(buffer): unknown {
      const items = [];
      for (let left = buffer.readCount(); left > 0; left--) items.push(element.read(buffer));
      return items;
    },
  });
}

/** 0 for `null`, or 1 and the value. */
export function nullable(inner: Coder<unknown>): Coder<unknown> {
  return defineCoder({
    spec: ["nullable", inner.spec],
    write(buffer, value): void {
      buffer.write(value === null ? 0 : 1);
      if (value !== null) inner.write(buffer, value);
    },
    read: (buffer): unknown => buffer.read() === 0 ? null : inner.read(buffer),
  });
}
