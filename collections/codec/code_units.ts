// Copies a very long string's code units to and from bytes, with no conversion. No web API does
// that, so this uses Node's `Buffer` where the runtime has it. That is loaded on first use, which
// takes milliseconds on Deno.

/** One byte for each code unit, or two. */
export type UnitEncoding = "latin1" | "utf16le";

interface BufferClass {
  from(memory: ArrayBufferLike, start: number, size: number): {
    write(text: string, encoding: UnitEncoding): number;
    toString(encoding: UnitEncoding): string;
  };
}

type Serialize = (text: string) => Uint8Array<ArrayBuffer>;

interface Runtime {
  process?: { getBuiltinModule?(name: "node:buffer"): { Buffer: BufferClass } };
  Deno?: { internal: symbol; [internal: symbol]: { core?: { serialize?: Serialize } } | undefined };
}

/** From this length on, a string is worth the calls in this file. */
export const VERY_LONG = 16_384;
/** Well below the number of arguments that engines allow. */
const UNITS_PER_CALL = 4096;
/** A version, padding, a tag and a length, in bytes. */
const LONGEST_HEADER = 16;

function bufferClass(): BufferClass | undefined {
  return (globalThis as unknown as Runtime).process?.getBuiltinModule?.("node:buffer").Buffer;
}

/** Fills `target`, which has the exact size, unless the runtime has no quick way, as in browsers. */
export function tryWriteUnits(text: string, target: Uint8Array, encoding: UnitEncoding): boolean {
  const { Deno } = globalThis as unknown as Runtime;
  // Deno's `Buffer.write` is a loop in JavaScript, and its `node:v8` makes a second copy. So this
  // asks its core, which is no public API: without it, the text is written as UTF-8.
  if (Deno) return tryCopySerialized(Deno[Deno.internal]?.core?.serialize?.(text), target);
  const buffer = bufferClass()?.from(target.buffer, target.byteOffset, target.length);
  return buffer?.write(text, encoding) === target.length;
}

/** V8 serializes a string as a header, and then its code units as they lie in memory. */
function tryCopySerialized(
  serialized: Uint8Array<ArrayBuffer> | undefined,
  target: Uint8Array,
): boolean {
  const headerSize = (serialized?.length ?? 0) - target.length;
  // V8 may hold a Latin-1 text in two bytes for each code unit.
  if (headerSize < 0 || headerSize > LONGEST_HEADER) return false;
  target.set(serialized!.subarray(headerSize));
  // Freed now, the same memory serves the next text. New memory costs a fault for each page.
  serialized!.buffer.transfer(0);
  return true;
}

/** The string that has these code units. */
export function readUnits(units: Uint8Array | Uint16Array): string {
  const Buffer = units.length < VERY_LONG ? undefined : bufferClass();
  if (Buffer !== undefined) {
    return Buffer.from(units.buffer, units.byteOffset, units.byteLength)
      .toString(units.BYTES_PER_ELEMENT === 1 ? "latin1" : "utf16le");
  }
  let text = "";
  for (let done = 0; done < units.length; done += UNITS_PER_CALL) {
    text += Reflect.apply(String.fromCharCode, null, units.subarray(done, done + UNITS_PER_CALL));
  }
  return text;
}
