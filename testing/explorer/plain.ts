// Models' states and calls' results are plain data: primitives, arrays, objects, Maps and Sets.

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null;
}

/** A deep copy, many times faster than `structuredClone` on small values. */
export function copy<T>(value: T): T {
  if (!isObject(value)) return value;
  if (Array.isArray(value)) return value.map(copy) as T;
  if (value instanceof Set) return new Set(value) as T;
  if (value instanceof Map) {
    const map = new Map();
    for (const [key, item] of value) map.set(key, copy(item));
    return map as T;
  }
  const record: Record<string, unknown> = { ...value };
  for (const key in record) record[key] = copy(record[key]);
  return record as T;
}

/** The value as text, which is the same for two values only if they are alike, order included. */
export function show(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "bigint") return `${value}n`;
  if (!isObject(value)) return Object.is(value, -0) ? "-0" : String(value);
  if (Symbol.iterator in value) {
    return `[${Array.from(value as Iterable<unknown>, show).join(", ")}]`;
  }
  return `{ ${Object.keys(value).map((key) => `${key}: ${show(value[key])}`).join(", ")} }`;
}

/** Whether two results are the same. */
export function alike(a: unknown, b: unknown): boolean {
  return Object.is(a, b) || isObject(a) && isObject(b) && show(a) === show(b);
}
