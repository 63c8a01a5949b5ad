// An error in a fixed stretch of shared words. The place is set aside from the start, so that an
// object whose memory is full can still fail.
//
// Word 0 is the length of a text, doubled, plus 1 if its code units take two bytes each; 0 means no
// error. The text follows. In it each value is a tag, the length of its body, a colon and the body,
// which for a container is its members one after another: `a8:n1:7s1:x` is `[7, "x"]`.

import { isArrayBuffer, isDate, isError, isMap, isRegExp, isSet, typedArrayName } from "./brand.ts";
import { type ErrorRecord, fromErrorRecord, toErrorRecord } from "./error_record.ts";
import { simplifyError } from "./simplify_error.ts";

/** So much of the message is the last thing to be cut, where the place is large enough. */
const KEPT_MESSAGE_LENGTH = 1000;
/** A name is never cut to less than this. */
const KEPT_NAME_LENGTH = 32;
/** The code units that an error's class, cut name and tags can take. */
const FRAME_LENGTH = 90;
/** The least that a member of a container takes, roughly, in code units. */
const MEMBER_LENGTH = 4;
/** Each try at shortening an error allows this share of the lengths of the try before. */
const SHORTENING = 0.75;

/** `undefined`, which also stands for what is too long to keep and cannot be cut. */
const NONE = "u0:";

const MIN_WORDS = 48;
const MAX_WORDS = 4096;

/** The size of a place that always keeps 1,000 code units of a message. */
export const REASON_WORDS: number = 1 + (KEPT_MESSAGE_LENGTH + FRAME_LENGTH) / 2;

/**
 * The place to set aside in an object of up to `limit` words: a sixteenth, from 192 B to 16 KiB.
 */
export function storedErrorWords(limit: number): number {
  return Math.min(Math.max(limit >>> 4, MIN_WORDS), MAX_WORDS);
}

/**
 * One thread's view of a stored error. Its user orders the write before all reads.
 *
 * @internal
 */
export class StoredError {
  readonly #words: Int32Array;
  #error: unknown;
  /** What this view last stored. Its call may have thrown since, and another's have won. */
  #own: { text: string; error: unknown } | undefined;

  /** The error in `words`, of which there are at least 48. */
  constructor(words: Int32Array) {
    this.#words = words;
  }

  /** The error, or `undefined` for none. The view that stored it returns the original. */
  get error(): unknown {
    const header = this.#words[0];
    if (this.#error === undefined && header !== 0) {
      const units = this.#units((header & 1) === 1).subarray(0, header >>> 1);
      const text = String.fromCharCode(...units);
      this.#error = text === this.#own?.text ? this.#own.error : decodeAll(text)[0];
    }
    return this.#error;
  }

  /**
   * Encodes as much of `error` as fits, and returns the function that stores it. It never throws,
   * but it runs the error's getters: so call this with no latch held, and the function under one.
   */
  prepare(error: unknown): () => void {
    const text = error === undefined ? "" : this.#encodeToFit(simplifyError(error));
    const wide = isWide(text);
    return () => {
      const units = this.#units(wide);
      for (let i = 0; i < text.length; i++) units[i] = text.charCodeAt(i);
      this.#words[0] = text.length << 1 | Number(wide);
      this.#own = { text, error };
      this.#error = undefined;
    };
  }

  #units(wide: boolean): Uint8Array | Uint16Array {
    const { buffer, byteOffset, byteLength } = this.#words;
    return wide
      ? new Uint16Array(buffer, byteOffset + 4, byteLength / 2 - 2)
      : new Uint8Array(buffer, byteOffset + 4, byteLength - 4);
  }

  #encodeToFit(error: unknown): string {
    const bytes = this.#words.byteLength - 4;
    const fits = (text: string): boolean =>
      text.length * 2 <= bytes || text.length <= bytes && !isWide(text);
    const keptMessage = Math.min(KEPT_MESSAGE_LENGTH, bytes / 2 - FRAME_LENGTH);
    let text = encode(error, Infinity);
    for (let length = bytes; !fits(text); length = Math.floor(length * SHORTENING)) {
      text = encode(error, length, Math.max(length, keptMessage));
    }
    return text;
  }
}

function isWide(text: string): boolean {
  return /[\u0100-\uffff]/.test(text);
}

function field(tag: string, body: string): string {
  return `${tag}${body.length}:${body}`;
}

/** Encodes a simplified value. `length` bounds its texts and members, and halves at each level. */
function encode(value: unknown, length: number, messageLength = length): string {
  if (typeof value === "string") return field("s", value.slice(0, length));
  if (typeof value === "number") return field("n", Object.is(value, -0) ? "-0" : String(value));
  if (typeof value === "bigint") {
    return value.toString().length > length ? NONE : field("i", `${value}`);
  }
  if (typeof value === "boolean" || value === null) return field("j", String(value));
  if (value === undefined) return NONE;

  const maxMembers = Math.min(length / MEMBER_LENGTH, MAX_WORDS * 4);
  const list = (items: unknown[]): string =>
    Array.from(items.slice(0, maxMembers), (item) => encode(item, length / 2)).join("");
  const properties = (object: object): string =>
    Object.entries(object).slice(0, maxMembers)
      .map(([key, item]) => field("s", key) + encode(item, length / 2)).join("");

  if (isError(value)) {
    const record = toErrorRecord(value);
    const texts = [
      encode(record.type, Infinity),
      encode(record.name, Math.max(length, KEPT_NAME_LENGTH)),
      encode(record.message, messageLength),
      encode(record.stack, length),
    ];
    return field("e", texts.join("") + properties(record.properties));
  }
  if (Array.isArray(value)) return field("a", list(value));
  if (isSet(value)) return field("S", list([...value]));
  if (isMap(value)) return field("M", list([...value]));
  if (isDate(value)) return field("D", String(value.getTime()));
  if (isRegExp(value)) {
    return value.source.length > length
      ? NONE
      : field("R", field("s", value.source) + field("s", value.flags));
  }
  if (isArrayBuffer(value) || ArrayBuffer.isView(value)) return encodeBytes(value, length);
  return field("o", properties(value as object));
}

/** Bytes are kept whole or not at all. */
function encodeBytes(value: ArrayBuffer | ArrayBufferView, length: number): string {
  if (value.byteLength > Math.min(length, MAX_WORDS * 4)) return NONE;
  const { buffer, byteOffset } = isArrayBuffer(value) ? { buffer: value, byteOffset: 0 } : value;
  // A detached buffer has no length, and cannot be viewed.
  const bytes = value.byteLength === 0 ? [] : new Uint8Array(buffer, byteOffset, value.byteLength);
  const type = typedArrayName(value) ?? "";
  return field("B", field("s", type) + field("s", String.fromCharCode(...bytes)));
}

function decodeAll(text: string): unknown[] {
  const values: unknown[] = [];
  for (let at = 0; at < text.length;) {
    const start = text.indexOf(":", at) + 1;
    const end = start + Number(text.slice(at + 1, start - 1));
    values.push(decode(text[at], text.slice(start, end)));
    at = end;
  }
  return values;
}

function decode(tag: string, body: string): unknown {
  switch (tag) {
    case "s":
      return body;
    case "n":
      return Number(body);
    case "i":
      return BigInt(body);
    case "j":
      return JSON.parse(body);
    case "a":
      return decodeAll(body);
    case "o":
      return toObject(decodeAll(body));
    case "e": {
      const [type, name, message, stack, ...rest] = decodeAll(body);
      const record = { type, name, message, stack, properties: toObject(rest) } as ErrorRecord;
      return fromErrorRecord({ ...record, stack: record.stack || `${name}: ${message}` });
    }
    case "S":
      return new Set(decodeAll(body));
    case "M":
      return new Map(decodeAll(body) as [unknown, unknown][]);
    case "D":
      return new Date(Number(body));
    case "R":
      return new RegExp(...decodeAll(body) as [string, string]);
    case "B": {
      const [type, bytes] = decodeAll(body) as string[];
      const { buffer } = Uint8Array.from(bytes, (byte) => byte.charCodeAt(0));
      return type === "" ? buffer : new (Reflect.get(globalThis, type))(buffer);
    }
  }
}

function toObject(keysAndValues: unknown[]): Record<string, unknown> {
  const entries: unknown[][] = [];
  for (let i = 0; i < keysAndValues.length; i += 2) entries.push(keysAndValues.slice(i, i + 2));
  return Object.fromEntries(entries);
}
