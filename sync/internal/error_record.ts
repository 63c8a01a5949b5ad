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

const BUILT_IN_TYPES = [
  "Error",
  "AggregateError",
  "EvalError",
  "RangeError",
  "ReferenceError",
  "SyntaxError",
  "TypeError",
  "URIError",
];

/** Properties that errors have of their own, but that are not enumerable. */
const HIDDEN_KEYS = ["cause", "errors"];
/** Properties that have a field of their own in a record. */
const CORE_KEYS = ["name", "message", "stack"];

/** Names a registered class on its prototype, where another copy of the library finds it too. */
const ERROR_TYPE = /* @__PURE__ */ Symbol.for("interlock.errorType");

const registered = new Map<string, object>();

/** Names an error class, in a way that outlives minification, and lets it cross threads. */
export function registerError(Class: { prototype: Error }, name: string): void {
  defineOwn(Class.prototype, "name", name, false);
  defineOwn(Class.prototype, ERROR_TYPE, name, false);
  registered.set(name, Class.prototype);
}

/** Makes a writable, configurable property of its own, heedless of any setter. */
export function defineOwn(
  target: object,
  key: PropertyKey,
  value: unknown,
  enumerable: boolean,
): void {
  Object.defineProperty(target, key, { value, enumerable, writable: true, configurable: true });
}

/** Classes are recognised by name, since those of another realm are other objects. */
function typeOf(prototype: object | null): string {
  if (prototype === null) return "Error";
  const own = (key: PropertyKey) => Object.getOwnPropertyDescriptor(prototype, key)?.value;
  if (own(Symbol.toStringTag) === "DOMException") return "DOMException";
  if (BUILT_IN_TYPES.includes(own("name"))) return own("name");
  return own(ERROR_TYPE) ?? typeOf(Object.getPrototypeOf(prototype));
}

function prototypeOf(type: string): object {
  return registered.get(type) ??
    Reflect.get(globalThis, BUILT_IN_TYPES.includes(type) ? type : "Error").prototype;
}

/** The properties of `object` under `keys`, except those whose getter throws. */
export function readableEntries(object: object, keys: string[]): [string, unknown][] {
  return keys.flatMap((key): [string, unknown][] => {
    try {
      return [[key, Reflect.get(object, key)]];
    } catch {
      return [];
    }
  });
}

/** Takes an error apart. */
export function toErrorRecord(error: Error): ErrorRecord {
  const hidden = HIDDEN_KEYS.filter((key) => Object.hasOwn(error, key));
  const keys = [...hidden, ...Object.keys(error)].filter((key) => !CORE_KEYS.includes(key));
  const { name, message, stack } = error;
  return {
    type: typeOf(Object.getPrototypeOf(error)),
    name: String(name),
    message: String(message),
    stack: typeof stack === "string" ? stack : undefined,
    properties: Object.fromEntries(readableEntries(error, keys)),
  };
}

/** Puts an error together again. */
export function fromErrorRecord({ type, name, message, stack, properties }: ErrorRecord): Error {
  const error: Error = type === "DOMException"
    ? new DOMException(message, name)
    : Object.setPrototypeOf(new Error(message), prototypeOf(type));
  if (error.name !== name) defineOwn(error, "name", name, false);
  defineOwn(error, "stack", stack, false);
  for (const key of Object.keys(properties)) copyProperty(error, key, properties[key]);
  return error;
}

/** Adds a property to the copy of an error, or of an object in one. Any key is safe. */
export function copyProperty(copy: object, key: string, value: unknown): void {
  defineOwn(copy, key, value, !(copy instanceof Error && HIDDEN_KEYS.includes(key)));
}
