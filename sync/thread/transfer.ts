import { describe } from "../internal/check.ts";

const marks = new WeakMap<object, readonly object[]>();

/**
 * Marks an argument or result of a thread call, so that `buffers` are moved with it, not copied.
 *
 * @example
 * ```ts
 * import { expose, transfer } from "@interlock/sync";
 *
 * expose({
 *   render(size: number): Uint8Array {
 *     const pixels = new Uint8Array(size);
 *     return transfer(pixels, [pixels.buffer]);
 *   },
 * });
 * ```
 */
export function transfer<T extends object>(value: T, buffers: readonly object[]): T {
  if (typeof value !== "object" || value === null) {
    throw new TypeError(`Cannot transfer ${describe(value)}: it must be an object`);
  }
  if (!Array.isArray(buffers)) {
    throw new TypeError(`Cannot use ${describe(buffers)} as buffers: it must be an array`);
  }
  marks.set(value, buffers);
  return value;
}

/** Moves the mark on `value`, if any, to the list for one message. */
export function takeTransfers(value: object, transfers: object[]): void {
  const buffers = marks.get(value);
  if (buffers === undefined) return;
  marks.delete(value);
  for (const buffer of buffers) if (!transfers.includes(buffer)) transfers.push(buffer);
}

/** Whether `transfer` has marked `value` for its next message. */
export function isMarkedForTransfer(value: object): boolean {
  return marks.has(value);
}
