// Lets a value go through shared memory in the place of a message, where no one could tell.

import { isArrayBuffer, isError, isMarkedForTransfer } from "@interlock/sync/internal";
import { type Coder, EncodeFailure } from "./coder.ts";
import type { WordBuffer } from "./word_buffer.ts";

/**
 * Appends `value` with a coder of `codec.any`, if it will then be read just as a thread call would
 * deliver it. Otherwise it appends nothing. It takes `undefined` too, and throws only what a getter
 * throws, or if the value is too large or too deep.
 */
export function tryEncodeAsClone(
  buffer: WordBuffer,
  coder: Coder<unknown>,
  value: unknown,
): boolean {
  const { length } = buffer;
  if (typeof value === "object") {
    const visited = new Set<object>();
    buffer.checkObject = (object) => assertLikeClone(object, visited);
  }
  try {
    coder.write(buffer, value);
    return true;
  } catch (error) {
    buffer.length = length;
    if (error instanceof EncodeFailure) return false;
    throw error;
  } finally {
    buffer.checkObject = undefined;
  }
}

/** Throws if a thread call would deliver this object in any other way than this codec does. */
function assertLikeClone(value: object, visited: Set<object>): void {
  const { size } = visited;
  const isNew = visited.add(value).size > size;
  if (isNew && !isMarkedForTransfer(value) && isCopiedLikeClone(value, visited)) return;
  throw new EncodeFailure("would not arrive as a clone does");
}

function isCopiedLikeClone(value: object, visited: Set<object>): boolean {
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Object.prototype) return true;
  // A clone keeps an array's other properties, and all of the memory behind a view.
  if (Array.isArray(value)) {
    return !value.includes(undefined) && Object.values(value).length === value.length;
  }
  if (ArrayBuffer.isView(value)) {
    assertLikeClone(value.buffer, visited);
    return isArrayBuffer(value.buffer) && value.byteLength === value.buffer.byteLength;
  }
  return prototype !== null && !isError(value) && !(value as ArrayBuffer).resizable;
}
