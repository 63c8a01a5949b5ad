// Copies a very long string's code units to and from bytes, with no conversion. No web API does
// that, so this uses Node's `Buffer` where the runtime has it. That is loaded on first use, which
// takes milliseconds on Deno. Where it is native code, it also copies large runs of bytes.

/** One byte for each code unit, or two. */
export type UnitEncoding = "latin1" | "utf16le";

interface BufferClass {
  allocUnsafeSlow(size: number): Uint8Array;
  byteLength(text: string): number;
  from(memory: ArrayBufferLike, start: number, size: number): {
    write(text: string, encoding: UnitEncoding): number;
    toString(encoding: UnitEncoding): string;
    fill(bytes: Uint8Array): unknown;
  };
}

type Serialize = (text: string) => Uint8Array<ArrayBuffer>;

interface Runtime {
  Buffer?: BufferClass;
  process?: { getBuiltinModule?(name: "node:buffer"): { Buffer: BufferClass } };
  Deno?: { internal: symbol; [internal: symbol]: { core?: { serialize?: Serialize } } | undefined };
}

/** From this length on, a string is worth the calls in this file. */
export const VERY_LONG = 16_384;
/** Well below the number of arguments that engines allow. */
const UNITS_PER_CALL = 4096;

const runtime = globalThis as unknown as Runtime;
let loaded: BufferClass | undefined;

function bufferClass(): BufferClass | undefined {
  // On Deno the global one loads in a quarter of the time that `process` takes.
  return loaded ??= runtime.Deno && runtime.Buffer ||
    runtime.process?.getBuiltinModule?.("node:buffer").Buffer;
}

/** Whether `Buffer` is native code, as on Node and Bun. `tryWriteUnits` then cannot fail. */
export function hasNativeBuffer(): boolean {
  return runtime.Deno === undefined && bufferClass() !== undefined;
}

/** With a native `Buffer`: its `fill` is a `memcpy`, where V8 copies shared memory word by word. */
export function copyNatively(source: Uint8Array, target: Uint8Array): void {
  bufferClass()!.from(target.buffer, target.byteOffset, target.length).fill(source);
}

/** With a native `Buffer`: a copy in memory of its own, which is not zeroed first. */
export function cloneNatively(source: Uint8Array): Uint8Array {
  const { buffer } = bufferClass()!.allocUnsafeSlow(source.length);
  // In a test runner's sandbox, that memory is of another realm.
  const suits = buffer instanceof ArrayBuffer && buffer.byteLength === source.length;
  const copy = suits ? new Uint8Array(buffer) : new Uint8Array(source.length);
  copyNatively(source, copy);
  return copy;
}

/** A quick test for Bun, whose regular expressions read all of a text that V8's answer at once. */
export function isAsciiOnBun(text: string): boolean {
  return "Bun" in runtime && bufferClass()?.byteLength(text) === text.length;
}

/** Whether `readUnits` is one copy for a very long text, with nothing to load first. */
export function canReadUnitsNow(): boolean {
  return loaded !== undefined;
}

/** Fills `target`, which has the exact size, unless the runtime has no quick way, as in browsers. */
export function tryWriteUnits(text: string, target: Uint8Array, encoding: UnitEncoding): boolean {
  if (runtime.Deno === undefined) {
    const buffer = bufferClass()?.from(target.buffer, target.byteOffset, target.length);
    return buffer?.write(text, encoding) === target.length;
  }
  const units = serializeUnits(text);
  // V8 may hold a Latin-1 text in two bytes for each code unit.
  if (units?.length !== target.length) return false;
  target.set(units);
  free(units);
  return true;
}

/**
 * On Deno, a copy of the code units as they lie in memory. Its `Buffer.write` is a loop in
 * JavaScript, and its `node:v8` makes a second copy. So this asks its core, which is no public API:
 * without it, the text is written as UTF-8.
 */
export function serializeUnits(text: string): Uint8Array<ArrayBuffer> | undefined {
  const { Deno } = runtime, { length } = text;
  // V8 serializes a string as a short header, and then those bytes.
  const serialized = Deno?.[Deno.internal]?.core?.serialize?.(text);
  return serialized?.subarray(serialized.length > length * 2 ? -length * 2 : -length);
}

/** Freed now, the same memory serves the next text. New memory costs a fault for each page. */
export function free(units: Uint8Array<ArrayBuffer>): void {
  units.buffer.transfer(0);
}

/** The very long string that has these code units. */
export function readUnits(units: Uint8Array | Uint16Array): string {
  const Buffer = bufferClass();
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
