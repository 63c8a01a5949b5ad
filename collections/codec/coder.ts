import { describe } from "@interlock/sync/internal";
import { Tape } from "./word_buffer.ts";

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
  /** Its description. */
  readonly spec: Spec;
  /** How many words every value takes, or 0 if that varies. */
  readonly width: number;
  /** The typed array whose elements are laid out as this writes them, if any. */
  readonly array: (abstract new (length: number) => NumericArray) | undefined;
  /** Appends `value`, or throws a {@linkcode Refusal}. */
  write(tape: Tape, value: T): void;
  /** Reads one value. */
  read(tape: Tape): T;
}

/** Gives all coders one shape, which keeps the code that uses them fast. */
export function defineCoder<T>(
  { spec, width = 0, array, write, read }:
    & Pick<Coder<T>, "spec" | "write" | "read">
    & Partial<Coder<T>>,
): Coder<T> {
  return { spec, width, array, write, read };
}

/** Thrown by a coder for what it cannot store. It gathers the path on its way out. */
export class Refusal {
  readonly #reason: string;
  readonly #steps: { container: unknown; step: string }[] = [];

  /** `reason` completes "Cannot store the item: item.name ...". */
  constructor(reason: string) {
    this.#reason = reason;
  }

  /** For a value of the wrong type. */
  static expecting(expected: string, value: unknown): Refusal {
    return new Refusal(`is ${describe(value)}, not ${expected}`);
  }

  /** Notes where in `container` a thrown `error` came from, and gives it back. */
  static at(error: unknown, container: unknown, key: string | number): unknown {
    const step = typeof key === "string" && /^[A-Za-z_$][\w$]*$/.test(key)
      ? `.${key}`
      : `[${describe(key)}]`;
    if (error instanceof Refusal) error.#steps.unshift({ container, step });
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

/** Appends a user's item, key or value to `tape`. */
export function encode<T>(tape: Tape, coder: Coder<T>, value: T, role: string): Tape {
  assertDefined(value, role);
  try {
    coder.write(tape, value);
  } catch (error) {
    throw error instanceof Refusal ? error.toError(role) : error;
  }
  return tape;
}

/** Reads the value at the start of a borrowed tape, and gives the tape back. */
export function decodeOnce<T>(tape: Tape, coder: Coder<T>): T {
  const value = coder.read(tape);
  tape.giveBack();
  return value;
}

/** A borrowed tape with words that are the same exactly for values that are equal by content. */
export function encodeCanonical<T>(
  coder: Coder<T>,
  value: T,
  role: string,
  ignoreCase = false,
): Tape {
  const tape = Tape.borrow();
  tape.canonical = true;
  tape.ignoreCase = ignoreCase;
  tape.altered = false;
  encode(tape, coder, value, role);
  tape.canonical = tape.ignoreCase = false;
  return tape;
}

/** Gives a test of whether a value is equal by content to `wanted`. */
export function contentMatcher<T>(coder: Coder<T>, wanted: T, role: string): (value: T) => boolean {
  const tape = encodeCanonical(coder, wanted, role);
  const words = tape.words.slice(0, tape.length);
  tape.giveBack();
  return (value) => {
    const other = encodeCanonical(coder, value, role);
    const same = other.length === words.length && other.matches(words, 0, words.length);
    other.giveBack();
    return same;
  };
}

/** Whether `value` is an object of no class. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** Sets an own property, also one named `__proto__`. */
export function setOwn(object: Record<string, unknown>, name: string, value: unknown): void {
  if (name !== "__proto__") object[name] = value;
  else {
    const descriptor = { value, writable: true, enumerable: true, configurable: true };
    Object.defineProperty(object, name, descriptor);
  }
}
