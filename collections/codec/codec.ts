import {
  assertFunction,
  assertOptions,
  describe,
  isPlainObject,
  registerKind,
} from "@interlock/sync/internal";
import type { Coder, Spec } from "./coder.ts";
import { coderFor, defineCustom } from "./spec.ts";

/**
 * The property that holds the working part of a codec, or of a collection that has one.
 *
 * @internal
 */
export const CODER: unique symbol = Symbol("coder");

/**
 * How a shared collection copies values of type `T` in and out. All come from {@linkcode codec}.
 */
export interface Codec<T> {
  /** @internal */
  readonly [CODER]: Coder<T>;
}

/** The type of the values that a codec takes. */
export type CodecValue<C> = C extends Codec<infer T> ? T : never;

class SpecCodec<T> implements Codec<T> {
  static {
    registerKind<SpecCodec<unknown>>(this, {
      name: "Codec",
      module: import.meta.url,
      pack: (codec) => specOf(codec),
      unpack: (spec) => new SpecCodec(spec as Spec),
    });
  }

  readonly [CODER]: Coder<T>;

  constructor(spec: Spec) {
    this[CODER] = coderFor(spec);
  }

  /** Makes frameworks that wrap plain objects in proxies leave it alone. */
  get [Symbol.toStringTag](): string {
    return "Codec";
  }
}

/** The description of a codec that a user passed as `name`; of `codec.any` if they passed none. */
export function specOf(codec: unknown, name = "codec"): Spec {
  return codec === undefined ? "any" : requiredSpec(codec, name);
}

function requiredSpec(codec: unknown, name: string): Spec {
  if (codec instanceof SpecCodec) return codec[CODER].spec;
  throw new TypeError(
    `Cannot use ${describe(codec)} as ${name}: it must be a codec, as codec.any is`,
  );
}

/** The built-in codecs, and the ways to combine them. */
export interface Codecs {
  /**
   * The default: primitives, plain objects, arrays, `Map`, `Set`, `Date`, `RegExp`, `Error`,
   * `ArrayBuffer` and typed arrays. The collection's type argument gives the items their type.
   */
  // deno-lint-ignore no-explicit-any
  readonly any: Codec<any>;
  /** Integers from -2^31 to 2^31 - 1. */
  readonly int32: Codec<number>;
  /** Integers from 0 to 2^32 - 1. */
  readonly uint32: Codec<number>;
  /** Any number. */
  readonly float64: Codec<number>;
  /** Bigints from -2^63 to 2^63 - 1. */
  readonly bigint64: Codec<bigint>;
  /** `true` and `false`. */
  readonly boolean: Codec<boolean>;
  /** Any string. */
  readonly string: Codec<string>;
  /** A `Uint8Array`. */
  readonly bytes: Codec<Uint8Array>;
  /** Plain objects with these fields and no others. */
  struct<Fields extends Record<string, Codec<unknown>>>(
    fields: Fields,
  ): Codec<{ -readonly [Name in keyof Fields]: CodecValue<Fields[Name]> }>;
  /** Arrays with one element for each of these codecs. */
  tuple<const Elements extends readonly Codec<unknown>[]>(
    elements: Elements,
  ): Codec<{ -readonly [Index in keyof Elements]: CodecValue<Elements[Index]> }>;
  /** Arrays of any length. */
  array<T>(element: Codec<T>): Codec<T[]>;
  /** What the given codec takes, or `null`. */
  nullable<T>(inner: Codec<T>): Codec<T | null>;
  /**
   * Maps a type of your own onto `base`. Every thread that uses it must import, by value, the
   * module that defines it. `decode` runs after an item has left its collection, and must not
   * throw.
   */
  custom<T, Base>(
    name: string,
    base: Codec<Base>,
    mapping: { encode(value: T): Base; decode(base: Base): T },
  ): Codec<T>;
}

/**
 * Codecs say how values are copied into shared memory, and give a collection its item type. A
 * narrow one is faster and smaller than `codec.any`, and refuses what does not fit.
 *
 * @example
 * ```ts
 * import { codec, ConcurrentQueue } from "@interlock/collections";
 * import { assertThrows } from "@std/assert";
 *
 * const queue = new ConcurrentQueue(codec.struct({ id: codec.int32, name: codec.string }));
 * queue.enqueue({ id: 1, name: "one" });
 * assertThrows(() => queue.enqueue({ id: 1.5, name: "half" }), TypeError, "item.id");
 * ```
 */
export const codec: Codecs = /* @__PURE__ */ createCodecs();

function createCodecs(): Codecs {
  return Object.freeze<Codecs>({
    any: new SpecCodec("any"),
    int32: new SpecCodec("int32"),
    uint32: new SpecCodec("uint32"),
    float64: new SpecCodec("float64"),
    bigint64: new SpecCodec("bigint64"),
    boolean: new SpecCodec("boolean"),
    string: new SpecCodec("string"),
    bytes: new SpecCodec("bytes"),
    struct(fields) {
      if (!isPlainObject(fields) || Object.keys(fields).length === 0) {
        throw new TypeError(
          `Cannot make a struct of ${describe(fields)}: it needs a field or more`,
        );
      }
      const specs = Object.entries(fields)
        .map(([name, field]): [string, Spec] => [name, requiredSpec(field, `the field "${name}"`)]);
      return new SpecCodec(["struct", specs]);
    },
    tuple(elements) {
      if (!Array.isArray(elements) || elements.length === 0) {
        throw new TypeError(
          `Cannot make a tuple of ${describe(elements)}: it needs a codec or more`,
        );
      }
      return new SpecCodec([
        "tuple",
        elements.map((each, i) => requiredSpec(each, `element ${i}`)),
      ]);
    },
    array: (element) => new SpecCodec(["array", requiredSpec(element, "the element")]),
    nullable: (inner) => new SpecCodec(["nullable", requiredSpec(inner, "the codec")]),
    custom(name, base, mapping) {
      if (typeof name !== "string") {
        throw new TypeError(`Cannot use ${describe(name)} as name: it must be a string`);
      }
      const baseSpec = requiredSpec(base, "base");
      assertOptions(mapping);
      assertFunction(mapping.encode, "encode");
      assertFunction(mapping.decode, "decode");
      return new SpecCodec(defineCustom(name, baseSpec, mapping));
    },
  });
}
