import { fromErrorRecord } from "@interlock/sync/internal";
import * as format from "./any_format.ts";
import { setOwn } from "./coder.ts";
import { damaged, type WordBuffer } from "./word_buffer.ts";
import { readName, readText } from "./text.ts";

const { TAG_BITS, MAX_DEPTH, SMALL_INTEGER, STRING, FLOAT, OBJECT } = format;
const TAG_MASK = (1 << TAG_BITS) - 1;

/** Reads what `writeAny` wrote. Damaged words give an error, never a hang or a huge allocation. */
export function readAny(buffer: WordBuffer, depth = 0): unknown {
  const word = buffer.read();
  if ((word & TAG_MASK) === SMALL_INTEGER) return word >> TAG_BITS;
  if (word === STRING) return readText(buffer);
  if (word === FLOAT) return buffer.readFloat();
  if (depth > MAX_DEPTH) throw damaged("it is nested too deeply");
  return word === OBJECT
    ? readProperties(buffer, {}, depth + 1)
    : readOther(buffer, word, depth + 1);
}

function readOther(buffer: WordBuffer, word: number, depth: number): unknown {
  switch (word & TAG_MASK) {
    case format.UNDEFINED:
      return undefined;
    case format.NULL:
      return null;
    case format.FALSE:
      return false;
    case format.TRUE:
      return true;
    case format.ARRAY:
      return readArray(buffer, depth);
    case format.BARE_OBJECT:
      return readProperties(buffer, Object.create(null), depth);
    case format.MAP: {
      const map = new Map();
      for (let n = buffer.readCount(); n > 0; n--) {
        map.set(readAny(buffer, depth), readAny(buffer, depth));
      }
      return map;
    }
    case format.SET:
      return new Set(readArray(buffer, depth));
    case format.DATE:
      return new Date(buffer.readFloat());
    case format.ARRAY_BUFFER:
      return buffer.readBytes().buffer;
    case format.ERROR: {
      const [type, name, message, stack] = Array.from({ length: 4 }, () => readText(buffer));
      const properties = readProperties(buffer, {}, depth);
      return fromErrorRecord({ type, name, message, stack: stack || undefined, properties });
    }
    case format.BIGINT: {
      const digits = readText(buffer);
      return build(() =>
        digits[0] === "-" ? -BigInt(`0x${digits.slice(1)}`) : BigInt(`0x${digits}`)
      );
    }
    case format.REGEXP:
      return build(() => new RegExp(readText(buffer), readText(buffer)));
    case format.VIEW: {
      const View = Reflect.get(globalThis, format.VIEWS[word >>> TAG_BITS]);
      const bytes = buffer.readBytes();
      return build(() => new View(bytes.buffer));
    }
    default:
      throw damaged("an unknown tag");
  }
}

function build(construct: () => unknown): unknown {
  try {
    return construct();
  } catch (error) {
    throw damaged((error as Error).message.slice(0, 80));
  }
}

function readProperties(
  buffer: WordBuffer,
  object: Record<string, unknown>,
  depth: number,
): Record<string, unknown> {
  for (let n = buffer.readCount(); n > 0; n--) {
    setOwn(object, readName(buffer), readAny(buffer, depth));
  }
  return object;
}

function readArray(buffer: WordBuffer, depth: number): unknown[] {
  const array: unknown[] = [];
  for (let n = buffer.readCount(); n > 0; n--) {
    if (buffer.words[buffer.position] !== format.HOLE) array.push(readAny(buffer, depth));
    else {
      buffer.skip(1);
      array.length++;
    }
  }
  return array;
}
