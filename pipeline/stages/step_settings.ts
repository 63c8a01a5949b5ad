import {
  assertBoolean,
  assertDuration,
  assertFunction,
  assertInteger,
  assertOptions,
  describe,
} from "@interlock/sync/internal";
import type { StageOptions } from "../types.ts";

const DEFAULT_CAPACITY = 1024;
const MAX_CAPACITY = 2 ** 20;

/** What a stage makes of its step's result. */
export type StepKind = "map" | "filter" | "flatMap" | "forEach";

/** A stage's options, checked and filled in. */
export interface StepSettings {
  kind: StepKind;
  name: string;
  capacity: number;
  /** Whether the user chose it, and so wants that many items taken ahead. */
  isCapacityGiven: boolean;
  concurrency: number;
  ordered: boolean;
  retries: number;
  /** Returns the milliseconds to wait after a failed try, and may throw. Unset for no delay. */
  retryDelay: ((tryNumber: number) => number) | undefined;
  /** `Infinity` for none. */
  timeout: number;
  onError: StageOptions<unknown>["onError"];
}

/** Checks `options`. `defaults` are the step's own. */
export function stepSettings(
  kind: StepKind,
  options: StageOptions<never>,
  defaults: { name: string; concurrency: number },
): StepSettings {
  assertOptions(options);
  const { name = defaults.name, concurrency = defaults.concurrency } = options;
  const { ordered = true, retries = 0, timeout = Infinity, onError } = options as StageOptions<
    unknown
  >;
  if (concurrency !== Infinity) assertInteger(concurrency, "concurrency", [1, MAX_CAPACITY]);
  const { capacity = Math.max(DEFAULT_CAPACITY, concurrency === Infinity ? 0 : concurrency) } =
    options;
  assertInteger(capacity, "capacity", [1, MAX_CAPACITY]);
  assertInteger(retries, "retries", [0]);
  if (onError !== undefined) assertFunction(onError, "onError");
  if (typeof name !== "string") {
    throw new TypeError(`Cannot use ${describe(name)} as name: it must be a string`);
  }
  assertBoolean(ordered, "ordered");
  assertDuration(timeout, "timeout");
  return {
    kind,
    name,
    capacity,
    isCapacityGiven: options.capacity !== undefined,
    concurrency: Math.min(concurrency, capacity),
    // With no results there is no order to keep, and a slow item need hold up no other.
    ordered: ordered && kind !== "forEach",
    retries,
    retryDelay: delayFunction(options.retryDelay),
    timeout,
    onError,
  };
}

function delayFunction(option: StageOptions<never>["retryDelay"]): StepSettings["retryDelay"] {
  if (option === undefined || option === 0) return undefined;
  if (typeof option === "function") {
    return (tryNumber) => checkDelay(option(tryNumber), "the result of retryDelay");
  }
  checkDelay(option, "retryDelay");
  return () => option;
}

function checkDelay(delay: unknown, name: string): number {
  assertDuration(delay, name);
  if (delay !== Infinity) return delay;
  throw new RangeError(`Cannot use Infinity as ${name}: the next try would never start`);
}

/** Checks a `flatMap` step's result. A string is iterable, but nearly always a mistake. */
export function assertMany(
  result: unknown,
): asserts result is Iterable<unknown> | AsyncIterable<unknown> {
  const many = result as Partial<Iterable<unknown> & AsyncIterable<unknown>> | null;
  if (typeof many === "object" && (many?.[Symbol.iterator] ?? many?.[Symbol.asyncIterator])) return;
  throw new TypeError(
    `Cannot use ${describe(result)} as the result of flatMap: it must be an array, ` +
      "or another iterable or async iterable object",
  );
}
