// Structured cloning drops an error's class, name and own properties, so errors travel as records.

/** An error as plain data. `properties` may hold anything, other errors included. */
export interface ErrorRecord {
  /** The nearest class that every thread can know. */
  type: string;
  /** As on the error. */
  name: string;
  /** As on the error. */
  message: string;
  /** As on the error. */
  stack: string | undefined;
  /** `cause`, `errors` and the error's own enumerable properties. */
  properties: Record<string, unknown>;
}

const prototypes = new Map<string, object>();
const types = new Map<object, string>();

function know(prototype: object, type: string): void {
  prototypes.set(type, prototype);
  types.set(prototype, type);
}

const BUILT_IN = [EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError];
for (const Class of [Error, AggregateError, DOMException, ...BUILT_IN]) {
  know(Class.prototype, Class.name);
}

/** Names an error class, in a way that outlives minification, and lets it cross threads. */
export function registerError(Class: { prototype: Error }, name: string): void {
  define(Class.prototype, "name", name, false);
  know(Class.prototype, name);
}

function define(target: object, key: string, value: unknown, enumerable: boolean): void {
  Object.defineProperty(target, key, { value, enumerable, writable: true, configurable: true });
}

const HIDDEN = ["cause", "errors"];
const CORE = ["name", "message", "stack"];

/** Takes an error apart. */
export function toErrorRecord(error: Error): ErrorRecord {
  let prototype = Object.getPrototypeOf(error);
  while (!types.has(prototype)) prototype = Object.getPrototypeOf(prototype);
  const keys = [...HIDDEN.filter((key) => Object.hasOwn(error, key)), ...Object.keys(error)];
  return {
    type: types.get(prototype)!,
    name: String(error.name),
    message: String(error.message),
    stack: typeof error.stack === "string" ? error.stack : undefined,
    properties: Object.fromEntries(
      keys.filter((key) => !CORE.includes(key)).map((key) => [key, Reflect.get(error, key)]),
    ),
  };
}

/** Puts an error together again. */
export function fromErrorRecord({ type, name, message, stack, properties }: ErrorRecord): Error {
  const error: Error = type === "DOMException"
    ? new DOMException(message, name)
    : Object.setPrototypeOf(new Error(message), prototypes.get(type) ?? Error.prototype);
  if (error.name !== name) define(error, "name", name, false);
  define(error, "stack", stack, false);
  for (const key of Object.keys(properties)) {
    define(error, key, properties[key], !HIDDEN.includes(key));
  }
  return error;
}

/**
 * What is sure to travel of anything thrown: errors keep their primitive properties and up to
 * `causes` causes, with each text cut to `length`. What is no error becomes one. It never throws.
 */
export function simplifyError(thrown: unknown, { length = Infinity, causes = 8 } = {}): unknown {
  const cut = (text: string): string => text.slice(0, length);
  try {
    if (typeof thrown === "number") return thrown;
    const error = thrown instanceof Error ? thrown : new Error(String(thrown));
    const { type, name, message, stack, properties: all } = toErrorRecord(error);
    const properties: Record<string, unknown> = {};
    for (const [key, value] of causes > 0 ? Object.entries(all) : []) {
      if (typeof value === "string") properties[key] = cut(value);
      else if (typeof value === "number" || typeof value === "boolean") properties[key] = value;
      else if (key === "cause" && value !== undefined) {
        properties.cause = simplifyError(value, { length, causes: causes - 1 });
      }
    }
    return fromErrorRecord({
      type,
      name: cut(name),
      message: cut(message),
      stack: stack && cut(stack),
      properties,
    });
  } catch {
    return simplifyError("Cannot read the error that was thrown", { length });
  }
}
