// Turns a codec's description back into a coder, on whichever thread receives a collection.

import { any } from "./any.ts";
import { type Coder, defineCoder, type Spec } from "./coder.ts";
import { array, nullable, struct, tuple } from "./composites.ts";
import * as scalars from "./scalars.ts";

const SIMPLE: Record<string, Coder<unknown>> = { any, ...scalars };
const customs = new Map<string, Coder<unknown>>();

/** The coder that `spec` describes. */
export function coderFor<T>(spec: Spec): Coder<T> {
  return build(spec) as Coder<T>;
}

function build(spec: Spec): Coder<unknown> {
  if (typeof spec === "string") return SIMPLE[spec];
  switch (spec[0]) {
    case "struct":
      return struct(spec[1].map(([name, field]) => [name, build(field)]));
    case "tuple":
      return tuple(spec[1].map(build));
    case "array":
      return array(build(spec[1]));
    case "nullable":
      return nullable(build(spec[1]));
    case "custom": {
      const coder = customs.get(spec[2]);
      if (JSON.stringify(coder?.spec) === JSON.stringify(spec)) return coder!;
      throw new TypeError(
        `Cannot use the custom codec "${spec[2]}": ` +
          (coder
            ? "this thread defines it over another base"
            : "this thread has not defined it, so import its module by value"),
      );
    }
  }
}

/** Defines a custom codec on this thread. */
export function defineCustom<T, Base>(
  name: string,
  base: Coder<Base>,
  mapping: { encode(value: T): Base; decode(base: Base): T },
): Coder<T> {
  if (customs.has(name)) {
    throw new TypeError(`Cannot define the custom codec "${name}": another one has that name`);
  }
  const coder = defineCoder<T>({
    spec: ["custom", base.spec, name],
    width: base.width,
    write: (buffer, value) => base.write(buffer, mapping.encode(value)),
    read: (buffer) => mapping.decode(base.read(buffer)),
  });
  customs.set(name, coder);
  return coder;
}
