// Turns a codec's description back into a coder, on whichever thread receives a collection.

import { partsOf, type Shared } from "@interlock/sync/internal";
import { any, anyWith } from "./any.ts";
import { ShapeTable } from "./any/shape_table.ts";
import { type Coder, defineCoder, type Spec } from "./coder.ts";
import { array, nullable, struct, tuple } from "./composites.ts";
import { SCALARS } from "./scalars.ts";

/** How a custom codec maps its type onto its base. */
export interface Mapping<T, Base> {
  encode(value: T): Base;
  decode(base: Base): T;
}

/** New collections get a new table of shapes once so much of the current one is used. */
const MOST_LOAD = 0.25;

const customs = new Map<string, { spec: Spec; mapping: Mapping<unknown, unknown> }>();
let currentShapes: ShapeTable | undefined;

/**
 * The table of shapes for a new collection of such values, if they need one: the `parts` of its
 * layout. Collections share it, so that each thread learns a shape once for all of them.
 */
export function shapesFor(spec: Spec): ShapeTable | undefined {
  if (!includesAny(spec)) return undefined;
  if (currentShapes === undefined || currentShapes.load > MOST_LOAD) {
    currentShapes = new ShapeTable();
  }
  return currentShapes;
}

function includesAny(spec: Spec): boolean {
  if (typeof spec === "string") return spec === "any";
  if (spec[0] === "struct") return spec[1].some(([, field]) => includesAny(field));
  return spec[0] === "tuple" ? spec[1].some(includesAny) : includesAny(spec[1]);
}

/** The coder for the values of a collection whose `parts` came from {@linkcode shapesFor}. */
export function coderOf<T>(owner: Shared, spec: Spec): Coder<T> {
  return coderFor(spec, partsOf<ShapeTable | undefined>(owner));
}

/** The coder that `spec` describes. Without `shapes`, as for keys, objects carry their names. */
export function coderFor<T>(spec: Spec, shapes?: ShapeTable): Coder<T> {
  return build(spec, shapes) as Coder<T>;
}

/** As {@linkcode coderFor}, with each custom codec replaced by its base: it runs no user code. */
export function baseCoderFor(spec: Spec, shapes?: ShapeTable): Coder<unknown> {
  return build(withoutCustoms(spec), shapes);
}

function withoutCustoms(spec: Spec): Spec {
  if (typeof spec === "string") return spec;
  switch (spec[0]) {
    case "struct":
      return [
        "struct",
        spec[1].map(([name, field]): [string, Spec] => [name, withoutCustoms(field)]),
      ];
    case "tuple":
      return ["tuple", spec[1].map(withoutCustoms)];
    case "custom":
      return withoutCustoms(spec[1]);
    default:
      return [spec[0], withoutCustoms(spec[1])];
  }
}

function build(spec: Spec, shapes: ShapeTable | undefined): Coder<unknown> {
  if (spec === "any") return shapes === undefined ? any : anyWith(shapes);
  if (typeof spec === "string") return SCALARS[spec];
  switch (spec[0]) {
    case "struct":
      return struct(spec[1].map(([name, field]) => [name, build(field, shapes)]));
    case "tuple":
      return tuple(spec[1].map((element) => build(element, shapes)));
    case "array":
      return array(build(spec[1], shapes));
    case "nullable":
      return nullable(build(spec[1], shapes));
    case "custom":
      return custom(spec, spec[2], build(spec[1], shapes));
  }
}

function custom(spec: Spec, name: string, base: Coder<unknown>): Coder<unknown> {
  const defined = customs.get(name);
  if (defined === undefined || JSON.stringify(defined.spec) !== JSON.stringify(spec)) {
    throw new TypeError(
      `Cannot use the custom codec "${name}": ` +
        (defined
          ? "this thread defines it over another base"
          : "this thread has not defined it, so import its module by value"),
    );
  }
  const { mapping } = defined;
  return defineCoder({
    ...base,
    spec,
    array: undefined,
    write: (buffer, value) => base.write(buffer, mapping.encode(value)),
    read: (buffer) => mapping.decode(base.read(buffer)),
  });
}

/** Defines a custom codec on this thread, and returns its description. */
export function defineCustom<T, Base>(name: string, base: Spec, mapping: Mapping<T, Base>): Spec {
  if (customs.has(name)) {
    throw new TypeError(`Cannot define the custom codec "${name}": another one has that name`);
  }
  const spec: Spec = ["custom", base, name];
  customs.set(name, { spec, mapping });
  return spec;
}
