// Copies a very long string's code units to and from bytes, with no conversion. No web API does
// that, so this uses Node's modules where the runtime has them. They are loaded on first use,
// which takes milliseconds on Deno.

/** One byte for each code unit, or two. */
export type UnitEncoding = "latin1" | "utf16le";

interface NodeModules {
  "node:buffer": {
    Buffer: {
      from(memory: ArrayBufferLike, start: number, size: number): {
        write(text: string, encoding: UnitEncoding): number;
        toString(encoding: UnitEncoding): string;
      };
    };
  };
  "node:v8": { Serializer: new () => Serializer };
}

interface Serializer {
  writeValue(text: string): void;
  releaseBuffer(): Uint8Array<ArrayBuffer>;
}

/** From this length on, a string is worth the calls in this file. */
export const VERY_LONG = 16_384;
/** Well below the number of arguments that engines allow. */
const UNITS_PER_CALL = 4096;

let serializer: Serializer | undefined;

function nodeModule<Name extends keyof NodeModules>(name: Name): NodeModules[Name] | undefined {
  const { process } = globalThis as { process?: { getBuiltinModule?(name: string): unknown } };
  return process?.getBuiltinModule?.(name) as NodeModules[Name] | undefined;
}

/** Whether this runtime has a way. Browsers have none. */
export function canWriteUnits(): boolean {
  return nodeModule("node:buffer") !== undefined;
}

/** Fills `target`, which has the exact size. */
export function writeUnits(text: string, target: Uint8Array, encoding: UnitEncoding): void {
  // Deno's `Buffer.write` is a loop in JavaScript.
  if ("Deno" in globalThis && tryWriteSerialized(text, target)) return;
  const { Buffer } = nodeModule("node:buffer")!;
  Buffer.from(target.buffer, target.byteOffset, target.length).write(text, encoding);
}

/**
 * V8 serializes a string as a few bytes of header, and then its code units as they lie in memory.
 */
function tryWriteSerialized(text: string, target: Uint8Array): boolean {
  serializer ??= new (nodeModule("node:v8")!.Serializer)();
  serializer.writeValue(text);
  const serialized = serializer.releaseBuffer();
  const headerSize = serialized.length - target.length;
  // V8 may hold a Latin-1 text in two bytes for each code unit.
  if (headerSize < 0 || headerSize >= text.length) return false;
  target.set(serialized.subarray(headerSize));
  // Freed now, the same memory serves the next text. New memory costs a fault for each page. A
  // view of a larger buffer is part of Buffer's pool, which others use.
  if (serialized.length === serialized.buffer.byteLength) serialized.buffer.transfer(0);
  return true;
}

/** The string that has these code units. */
export function readUnits(units: Uint8Array | Uint16Array): string {
  const node = units.length < VERY_LONG ? undefined : nodeModule("node:buffer");
  if (node !== undefined) {
    return node.Buffer.from(units.buffer, units.byteOffset, units.byteLength)
      .toString(units.BYTES_PER_ELEMENT === 1 ? "latin1" : "utf16le");
  }
  let text = "";
  for (let done = 0; done < units.length; done += UNITS_PER_CALL) {
    text += Reflect.apply(String.fromCharCode, null, units.subarray(done, done + UNITS_PER_CALL));
  }
  return text;
}
