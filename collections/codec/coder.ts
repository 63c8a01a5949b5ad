import { describe } from "@interlock/sync/internal";
import type { ShapeTable } from "./any/shape_table.ts";
import { ANY_CASE, EXACT_CASE } from "./canonical.ts";
import { WordBuffer } from "./word_buffer.ts";

/** A codec as data, which travels with a collection. */
export type Spec =
  | string
  | ["struct", [string, Spec][]]
  | ["tuple", Spec[]]
  | ["array" | "nullable", Spec]
  | ["custom", Spec, string];

/** The typed arrays that numeric codecs copy in bulk. */
export type NumericArray = Int32Array | Uint32Array | Float64Array | BigInt64Array;

/**
 * The working part of a codec.
 *
 * @internal
 */
export interface Coder<T> {
  /** The data from which another thread makes the same coder. */
  readonly spec: Spec;
  /** How many words every value takes, or 0 if that varies. */
  readonly width: number;
  /** The most strings that a value can hold. */
  readonly strings: number;
  /** How many words before a value tell its writes apart, and are no part of its content. */
  readonly versionWords: number;
  /** The table whose numbers it writes for the shapes of objects, if any. */
  readonly shapes: ShapeTable | undefined;
  /** The typed array whose elements are laid out as this writes them, if any. */
  readonly array: (abstract new (length: number) => NumericArray) | undefined;
  /** Appends `value`, or throws a {@linkcode EncodeFailure}. */
  write(buffer: WordBuffer, value: T): void;
  /** Reads one value. */
  read(buffer: WordBuffer): T;
}

/** Gives all coders one shape, which keeps the code that uses them fast. */
export function defineCoder<T>(
  { spec, width = 0, strings = 0, versionWords = 0, shapes, array, write, read }:
    & Pick<Coder<T>, "spec" | "write" | "read">
    & Partial<Coder<T>>,
): Coder<T> {
  return { spec, width, strings, versionWords, shapes, array, write, read };
}

/** Thrown by a coder for what it cannot store. It gathers the path on its way out. */
export class EncodeFailure {
  readonly #reason: string;
  readonly #steps: { container: unknown; step: string }[] = [];

  /** `reason` completes "Cannot store the item: item.name ...". */
  constructor(reason: string) {
    this.#reason = reason;
  }

  /** For a value of the wrong type. */
  static expecting(expected: string, value: unknown): EncodeFailure {
    return new EncodeFailure(`is ${describe(value)}, not ${expected}`);
  }

  /** Notes where in `container` a thrown `error` came from, and returns it. */
  static at(error: unknown, container: unknown, key: string | number): unknown {
    const step = typeof key === "string" && /^[A-Za-z_$][\w$]*$/.test(key)
      ? `.${key}`
      : `[${describe(key)}]`;
    if (error instanceof EncodeFailure) error.#steps.unshift({ container, step });
    return error;
  }

  /** The error for the user, about their item, key or value. */
  toError(role: string): TypeError {
    const seen = new Set<unknown>();
    let path = role;
    for (const { container, step } of this.#steps) {
      // A cycle is noticed only after some rounds of it.
      if (seen.has(container)) break;
      seen.add(container);
      path += step;
    }
    return new TypeError(`Cannot store the ${role}: ${path} ${this.#reason}`);
  }
}

/** Throws for `undefined`, which every shared collection keeps for "none". */
export function assertDefined(value: unknown, role: string): void {
  if (value !== undefined) return;
  throw new TypeError(`Cannot use undefined as the ${role}: it means "none", so use null`);
}

/** Appends a user's item, key or value to `buffer`. */
export function encode<T>(buffer: WordBuffer, coder: Coder<T>, value: T, role: string): WordBuffer {
  assertDefined(value, role);
  try {
    coder.write(buffer, value);
  } catch (error) {
    throw error instanceof EncodeFailure ? error.toError(role) : error;
  }
  return buffer;
}

/** Reads the value at the start of a rented buffer, and releases the buffer. */
export function decodeOnce<T>(buffer: WordBuffer, coder: Coder<T>): T {
  const value = coder.read(buffer);
  buffer.release();
  return value;
}

/** A rented buffer with words that are the same exactly for values that are equal by content. */
export function encodeCanonical<T>(
  coder: Coder<T>,
  value: T,
  role: string,
  ignoreCase = false,
): WordBuffer {
  const buffer = WordBuffer.rent();
  buffer.canonical = ignoreCase ? ANY_CASE : EXACT_CASE;
  buffer.altered = false;
  encode(buffer, coder, value, role);
  buffer.canonical = undefined;
  return buffer;
}

/** Returns a test of whether a value is equal by content to `wanted`. */
export function contentMatcher<T>(coder: Coder<T>, wanted: T, role: string): (value: T) => boolean {
  const buffer = encodeCanonical(coder, wanted, role);
  const words = buffer.words.slice(0, buffer.length);
  buffer.release();
  return (value) => {
    const other = encodeCanonical(coder, value, role);
    const same = other.length === words.length && other.matches(words, 0, words.length);
    other.release();
    return same;
  };
}
