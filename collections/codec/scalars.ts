import { type Coder, defineCoder, Refusal } from "./coder.ts";
import { readText, writeString } from "./text.ts";

const big = new BigInt64Array(1);
const halves = new Int32Array(big.buffer);

export const int32: Coder<number> = defineCoder({
  spec: "int32",
  width: 1,
  array: Int32Array,
  write(tape, value): void {
    if (typeof value !== "number" || (value | 0) !== value) {
      throw Refusal.expecting("an int32", value);
    }
    tape.write(value);
  },
  read: (tape) => tape.read(),
});

export const uint32: Coder<number> = defineCoder({
  spec: "uint32",
  width: 1,
  array: Uint32Array,
  write(tape, value): void {
    if (typeof value !== "number" || value >>> 0 !== value) {
      throw Refusal.expecting("a uint32", value);
    }
    tape.write(value | 0);
  },
  read: (tape) => tape.read() >>> 0,
});

export const float64: Coder<number> = defineCoder({
  spec: "float64",
  width: 2,
  array: Float64Array,
  write(tape, value): void {
    if (typeof value !== "number") throw Refusal.expecting("a number", value);
    tape.writeFloat(value);
  },
  read: (tape) => tape.readFloat(),
});

export const bigint64: Coder<bigint> = defineCoder({
  spec: "bigint64",
  width: 2,
  array: BigInt64Array,
  write(tape, value): void {
    if (typeof value !== "bigint" || BigInt.asIntN(64, value) !== value) {
      throw Refusal.expecting("a signed 64-bit bigint", value);
    }
    big[0] = value;
    tape.append(halves, 0, 2);
  },
  read(tape): bigint {
    halves[0] = tape.read();
    halves[1] = tape.read();
    return big[0];
  },
});

export const boolean: Coder<boolean> = defineCoder({
  spec: "boolean",
  width: 1,
  write(tape, value): void {
    if (typeof value !== "boolean") throw Refusal.expecting("a boolean", value);
    tape.write(value ? 1 : 0);
  },
  read: (tape) => tape.read() !== 0,
});

export const string: Coder<string> = defineCoder({
  spec: "string",
  write(tape, value): void {
    if (typeof value !== "string") throw Refusal.expecting("a string", value);
    writeString(tape, value);
  },
  read: readText,
});

export const bytes: Coder<Uint8Array> = defineCoder<Uint8Array>({
  spec: "bytes",
  write(tape, value): void {
    if (!(value instanceof Uint8Array)) throw Refusal.expecting("a Uint8Array", value);
    tape.writeBytes(value);
  },
  read: (tape) => tape.readBytes(),
});
