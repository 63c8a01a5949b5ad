// Recognises built-in values from any realm. `instanceof` knows only this realm's classes, and
// values also come from iframes, `node:vm` and the sandboxes of test runners.

/** Whether `value` is an object, and not `null` or a function. */
export function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}

/** Whether `value` is like `{}` or `Object.create(null)`, and no instance of a class. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (!isObject(value)) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null || isObjectPrototype(prototype);
}

/**
 * A realm's `Object.prototype` is the only end of a chain that its own constructor inherits from.
 */
function isObjectPrototype(prototype: object): boolean {
  return Object.getPrototypeOf(prototype) === null &&
    Object.prototype.isPrototypeOf.call(prototype, prototype.constructor);
}

/** Whether `value` inherits from any realm's `Error`, as a `DOMException` does too. */
export function isError(value: unknown): value is Error {
  if (value instanceof Error) return true;
  let prototype = isObject(value) ? Object.getPrototypeOf(value) : null;
  for (; prototype !== null; prototype = Object.getPrototypeOf(prototype)) {
    const name = Object.getOwnPropertyDescriptor(prototype, "name")?.value;
    if (name === "Error" && Object.hasOwn(prototype, "message")) return true;
  }
  return false;
}

/**
 * Whether a built-in getter or method accepts `value`, which it does only for its own type. A
 * refusal is an exception and costs microseconds, so the tag, which could be forged, goes first.
 */
function hasBrand(value: unknown, tag: string, prototype: object, member: string): boolean {
  if (Object.prototype.toString.call(value) !== tag) return false;
  const { get, value: method } = Object.getOwnPropertyDescriptor(prototype, member)!;
  try {
    (get ?? method).call(value);
    return true;
  } catch {
    return false;
  }
}

/** Whether `value` is a `Map`, or of a subclass. */
export function isMap(value: unknown): value is Map<unknown, unknown> {
  return value instanceof Map || hasBrand(value, "[object Map]", Map.prototype, "size");
}

/** Whether `value` is a `Set`, or of a subclass. */
export function isSet(value: unknown): value is Set<unknown> {
  return value instanceof Set || hasBrand(value, "[object Set]", Set.prototype, "size");
}

/** Whether `value` is a `Date`, or of a subclass. */
export function isDate(value: unknown): value is Date {
  return value instanceof Date || hasBrand(value, "[object Date]", Date.prototype, "getTime");
}

/** Whether `value` is a `RegExp`, or of a subclass. */
export function isRegExp(value: unknown): value is RegExp {
  return value instanceof RegExp || hasBrand(value, "[object RegExp]", RegExp.prototype, "source");
}

/** Whether `value` is an `ArrayBuffer`, and not a shared one. */
export function isArrayBuffer(value: unknown): value is ArrayBuffer {
  return value instanceof ArrayBuffer ||
    hasBrand(value, "[object ArrayBuffer]", ArrayBuffer.prototype, "byteLength");
}

/** Whether `value` is a `SharedArrayBuffer`. It is safe on a page that has no such class. */
export function isSharedArrayBuffer(value: unknown): value is SharedArrayBuffer {
  if (typeof SharedArrayBuffer === "undefined") return false;
  return value instanceof SharedArrayBuffer ||
    hasBrand(value, "[object SharedArrayBuffer]", SharedArrayBuffer.prototype, "byteLength");
}

/** The built-in class of a typed array, such as `"Uint8Array"` for a `Buffer`; else `undefined`. */
export function typedArrayName(value: unknown): string | undefined {
  // The getter reads an internal slot of its receiver, and never throws.
  return Reflect.get(Uint8Array.prototype, Symbol.toStringTag, value);
}
