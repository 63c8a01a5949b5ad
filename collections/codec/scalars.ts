import { typedArrayName } from "@interlock/sync/internal";
import { type Coder, defineCoder, EncodeFailure } from "./coder.ts";
import { readJoinable, writeJoinable } from "./text_blocks.ts";
import { halves } from "./word_buffer.ts";

const big = new BigInt64Array(halves.buffer);

const int32: Coder<number> = defineCoder({
  spec: "int32",
  width: 1,
  array: Int32Array,
  write(buffer, value): void {
    if (typeof value !== "number" || (value | 0) !== value) {
      throw EncodeFailure.expecting("an int32", value);
    }
    buffer.write(value);
  },
  read: (buffer) => buffer.read(),
});

const uint32: Coder<number> = defineCoder({
  spec: "uint32",
  width: 1,
  array: Uint32Array,
  write(buffer, value): void {
    if (typeof value !== "number" || value >>> 0 !== value) {
      throw EncodeFailure.expecting("a uint32", value);
    }
    buffer.write(value | 0);
  },
  read: (buffer) => buffer.read() >>> 0,
});

const float64: Coder<number> = defineCoder({
  spec: "float64",
  width: 2,
  array: Float64Array,
  write(buffer, value): void {
    if (typeof value !== "number") throw EncodeFailure.expecting("a number", value);
    buffer.writeFloat(value);
  },
  read: (buffer) => buffer.readFloat(),
});

const bigint64: Coder<bigint> = defineCoder({
  spec: "bigint64",
  width: 2,
  array: BigInt64Array,
  write(buffer, value): void {
    if (typeof value !== "bigint" || BigInt.asIntN(64, value) !== value) {
      throw EncodeFailure.expecting("a signed 64-bit bigint", value);
    }
    big[0] = value;
    buffer.append(halves, 0, 2);
  },
  read(buffer): bigint {
    halves[0] = buffer.read();
    halves[1] = buffer.read();
    return big[0];
  },
});

const boolean: Coder<boolean> = defineCoder({
  spec: "boolean",
  width: 1,
  write(buffer, value): void {
    if (typeof value !== "boolean") throw EncodeFailure.expecting("a boolean", value);
    buffer.write(value ? 1 : 0);
  },
  read: (buffer) => buffer.read() !== 0,
});

const string: Coder<string> = defineCoder({
  spec: "string",
  strings: 1,
  write(buffer, value): void {
    if (typeof value !== "string") throw EncodeFailure.expecting("a string", value);
    writeJoinable(buffer, value);
  },
  read: readJoinable,
});

const bytes: Coder<Uint8Array> = defineCoder<Uint8Array>({
  spec: "bytes",
  write(buffer, value): void {
    if (typedArrayName(value) !== "Uint8Array") {
      throw EncodeFailure.expecting("a Uint8Array", value);
    }
    buffer.writeBytes(value);
  },
  read: (buffer) => buffer.readBytes(),
});

/** Each of these, by its spec. */
export const SCALARS: Record<string, Coder<unknown>> = {
  int32,
  uint32,
  float64,
  bigint64,
  boolean,
  string,
  bytes,
};
