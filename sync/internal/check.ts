/** The largest count that a shared 32-bit word can hold. */
export const MAX_INT32 = 0x7fff_ffff;

/** Names a value for an error message, briefly and without running its code. */
export function describe(value: unknown): string {
  switch (typeof value) {
    case "string":
      return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}…` : value);
    case "bigint":
      return `${value}n`;
    case "function":
      return "a function";
    case "symbol":
      return "a symbol";
    case "object": {
      if (value === null) return "null";
      if (Array.isArray(value)) return "an array";
      const name = Object.getPrototypeOf(value)?.constructor?.name;
      return name && name !== "Object" ? `an instance of ${name}` : "an object";
    }
    default:
      return Object.is(value, -0) ? "-0" : String(value);
  }
}

/** Throws a `TypeError` for what is no number, and a `RangeError` for a number that will not do. */
export function assertInteger(
  value: unknown,
  name: string,
  [min, max = MAX_INT32]: readonly [min: number, max?: number],
): asserts value is number {
  if (Number.isInteger(value) && (value as number) >= min && (value as number) <= max) return;
  const Failure = typeof value === "number" ? RangeError : TypeError;
  throw new Failure(
    `Cannot use ${describe(value)} as ${name}: it must be an integer from ${min} to ${max}`,
  );
}

/** Accepts 0 or more milliseconds, and `Infinity`. */
export function assertDuration(value: unknown, name: string): asserts value is number {
  if (typeof value === "number" && value >= 0) return;
  const Failure = typeof value === "number" ? RangeError : TypeError;
  throw new Failure(`Cannot use ${describe(value)} as ${name}: it must be 0 or more milliseconds`);
}

/** Throws a `TypeError` unless `value` is `true` or `false`. */
export function assertBoolean(value: unknown, name: string): void {
  if (typeof value === "boolean") return;
  throw new TypeError(`Cannot use ${describe(value)} as ${name}: it must be true or false`);
}

/** Throws a `TypeError` unless `value` is a function. */
export function assertFunction(value: unknown, name: string): void {
  if (typeof value === "function") return;
  throw new TypeError(`Cannot use ${describe(value)} as ${name}: it must be a function`);
}

/** Throws a `TypeError` unless `value` is like `{ timeout: 5 }`, and not a bare 5 or some items. */
export function assertOptions(value: unknown): void {
  if (typeof value === "object" && value !== null && !(Symbol.iterator in value)) return;
  throw new TypeError(`Cannot use ${describe(value)} as options: it must be an object of settings`);
}

/** Whether `await` would wait for `value`. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}

/** Passes on the result of a function given to `caller`, which cannot wait for a promise. */
export function refusePromise<T>(result: T, caller: string): T {
  if (!isThenable(result)) return result;
  throw new TypeError(`Cannot finish ${caller}: its function returned a promise`);
}
