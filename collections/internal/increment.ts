import { describe, refusal } from "@interlock/sync/internal";
import type { Coder } from "../codec/coder.ts";

/** The integers that each narrow codec holds. */
const RANGES: Record<string, readonly [number | bigint, number | bigint]> = {
  int32: [-(2 ** 31), 2 ** 31 - 1],
  uint32: [0, 2 ** 32 - 1],
  bigint64: [-(2n ** 63n), 2n ** 63n - 1n],
};

/** `old + by`, where a missing value is 0, `by` is 1 by default, and the sum must fit the codec. */
export function incremented<V>({ spec }: Coder<V>, old: V | undefined, by: V | undefined): V {
  const isBig = spec === "bigint64" || typeof (old === undefined ? by : old) === "bigint";
  const type = isBig ? "bigint" : "number";
  const from = old === undefined ? isBig ? 0n : 0 : old;
  const step = by === undefined ? isBig ? 1n : 1 : by;
  if (typeof from !== type || typeof step !== type) {
    throw refusal(
      new TypeError(
        `Cannot increment ${describe(from)} by ${describe(step)}: both must be ${type}s`,
      ),
    );
  }
  const sum = (from as number) + (step as number);
  const range = typeof spec === "string" ? RANGES[spec] : undefined;
  if (range !== undefined && (sum < range[0] || sum > range[1])) {
    throw refusal(
      new RangeError(
        `Cannot increment ${from} by ${step}: the sum does not fit in codec.${spec}`,
      ),
    );
  }
  return sum as V;
}
