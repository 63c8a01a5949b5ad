import { WITH_BLOCKS } from "./any/format.ts";
import { AnyReader } from "./any/read.ts";
import type { ShapeTable } from "./any/shape_table.ts";
import { AnyWriter } from "./any/write.ts";
import { type Coder, defineCoder } from "./coder.ts";
import { readWithBlocks, writeWithBlocks } from "./text_blocks.ts";
import type { WordBuffer } from "./word_buffer.ts";

/** A thread keeps what it has learned about the shapes of so many tables. */
const MOST_TABLES = 16;

/** By their tables' ids, oldest first. */
const coders = new Map<string, Coder<unknown>>();

function createCoder(shapes: ShapeTable | undefined): Coder<unknown> {
  const writer = new AnyWriter(shapes), reader = new AnyReader(shapes);
  const write = (buffer: WordBuffer, value: unknown): void => writer.write(buffer, value, 0);
  const read = (buffer: WordBuffer): unknown => reader.read(buffer, 0);
  return defineCoder({
    spec: "any",
    strings: Infinity,
    shapes,
    write(buffer, value): void {
      const startsBlocks = typeof value === "object" && !buffer.canonical &&
        buffer.textBlock === undefined;
      if (!startsBlocks) return write(buffer, value);
      buffer.write(WITH_BLOCKS);
      writeWithBlocks(buffer, value, write);
    },
    read(buffer): unknown {
      if (buffer.words[buffer.position] !== WITH_BLOCKS) return read(buffer);
      buffer.skip(1);
      return readWithBlocks(buffer, read);
    },
  });
}

/** The default coder, which writes each value's type with it, and each object's names. */
export const any: Coder<unknown> = /* @__PURE__ */ createCoder(undefined);

/** The default coder, for values that name their objects' shapes by their numbers in `shapes`. */
export function anyWith(shapes: ShapeTable): Coder<unknown> {
  const { id } = shapes.handle;
  if (!coders.has(id)) {
    if (coders.size === MOST_TABLES) coders.delete(coders.keys().next().value!);
    coders.set(id, createCoder(shapes));
  }
  return coders.get(id)!;
}
