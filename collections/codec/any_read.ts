import { fromErrorRecord } from "@interlock/sync/internal";
import * as format from "./any_format.ts";
import { setOwn } from "./coder.ts";
import { damaged, type Tape } from "./word_buffer.ts";
import { readName, readText } from "./text.ts";

const { TAG_BITS, MAX_DEPTH, SMALL_INTEGER, STRING, FLOAT, OBJECT } = format;
const TAG_MASK = (1 << TAG_BITS) - 1;

/** Reads what `writeAny` wrote. Damaged words give an error, never a hang or a huge allocation. */
export function readAny(tape: Tape, depth = 0): unknown {
  const word = tape.read();
  if ((word & TAG_MASK) === SMALL_INTEGER) return word >> TAG_BITS;
  if (word === STRING) return readText(tape);
  if (word === FLOAT) return tape.readFloat();
  if (depth > MAX_DEPTH) throw damaged("it is nested too deeply");
  return word === OBJECT ? readProperties(tape, {}, depth + 1) : readOther(tape, word, depth + 1);
}

function readOther(tape: Tape, word: number, depth: number): unknown {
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
      return readArray(tape, depth);
    case format.BARE_OBJECT:
      return readProperties(tape, Object.create(null), depth);
    case format.MAP: {
      const map = new Map();
      for (let n = tape.readCount(); n > 0; n--) {
        map.set(readAny(tape, depth), readAny(tape, depth));
      }
      return map;
    }
    case format.SET:
      return new Set(readArray(tape, depth));
    case format.DATE:
      return new Date(tape.readFloat());
    case format.ARRAY_BUFFER:
      return tape.readBytes().buffer;
    case format.ERROR: {
      const [type, name, message, stack] = Array.from({ length: 4 }, () => readText(tape));
      const properties = readProperties(tape, {}, depth);
      return fromErrorRecord({ type, name, message, stack: stack || undefined, properties });
    }
    case format.BIGINT: {
      const digits = readText(tape);
      return build(() =>
        digits[0] === "-" ? -BigInt(`0x${digits.slice(1)}`) : BigInt(`0x${digits}`)
      );
    }
    case format.REGEXP:
      return build(() => new RegExp(readText(tape), readText(tape)));
    case format.VIEW: {
      const View = Reflect.get(globalThis, format.VIEWS[word >>> TAG_BITS]);
      const { buffer } = tape.readBytes();
      return build(() => new View(buffer));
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
  tape: Tape,
  object: Record<string, unknown>,
  depth: number,
): Record<string, unknown> {
  for (let n = tape.readCount(); n > 0; n--) setOwn(object, readName(tape), readAny(tape, depth));
  return object;
}

function readArray(tape: Tape, depth: number): unknown[] {
  const array: unknown[] = [];
  for (let n = tape.readCount(); n > 0; n--) {
    if (tape.words[tape.position] !== format.HOLE) array.push(readAny(tape, depth));
    else {
      tape.skip(1);
      array.length++;
    }
  }
  return array;
}
