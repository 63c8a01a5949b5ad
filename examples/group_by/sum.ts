// Exact sums of decimal numbers. Adding floating-point numbers rounds at each step, so the result
// would depend on which worker had which lines, and 0.1 + 0.2 would not be 0.3.

/** `digits` times ten to the power of `exponent`. */
export interface Decimal {
  digits: bigint;
  exponent: number;
}

/** The sum of three parts. Most numbers fit the first two, which are safe integers, and so fast. */
export interface Sum {
  units: number;
  millionths: number;
  rest: Decimal;
}

/** Up to here, two different decimals never read as the same floating-point number. */
const FIFTEEN_DIGITS = 1e15;

export function emptySum(): Sum {
  return { units: 0, millionths: 0, rest: { digits: 0n, exponent: 0 } };
}

/** Reads a number written as in JSON, or with a plus sign or leading zeros. */
export function parseDecimal(text: string): Decimal | undefined {
  const match = /^([+-]?\d+)(?:\.(\d+))?(?:e([+-]?\d{1,3}))?$/i.exec(text);
  if (match === null) return undefined;
  const [, whole, fraction = "", exponent = "0"] = match;
  return { digits: BigInt(whole + fraction), exponent: Number(exponent) - fraction.length };
}

/** Writes it with no exponent and no needless zeros, so that equal numbers are equal texts. */
export function formatDecimal({ digits, exponent }: Decimal): string {
  if (exponent >= 0) return String(digits * 10n ** BigInt(exponent));
  const text = String(digits < 0n ? -digits : digits).padStart(1 - exponent, "0");
  const fraction = text.slice(exponent).replace(/0+$/, "");
  return `${digits < 0n ? "-" : ""}${text.slice(0, exponent)}${fraction && "."}${fraction}`;
}

/** Adds a number that is no larger than a safe integer. */
export function addNumber(sum: Sum, value: number): void {
  if (Number.isInteger(value) && Number.isSafeInteger(sum.units + value)) {
    sum.units += value;
    return;
  }
  const millionths = Math.round(value * 1e6);
  const isExact = millionths / 1e6 === value && Math.abs(millionths) < FIFTEEN_DIGITS;
  if (isExact && Number.isSafeInteger(sum.millionths + millionths)) sum.millionths += millionths;
  else addDecimal(sum, parseDecimal(String(value))!);
}

export function addDecimal(sum: Sum, value: Decimal): void {
  sum.rest = plus(sum.rest, value);
}

export function totalOf({ units, millionths, rest }: Sum): Decimal {
  const fast = { digits: BigInt(units) * 1_000_000n + BigInt(millionths), exponent: -6 };
  return plus(fast, rest);
}

function plus(a: Decimal, b: Decimal): Decimal {
  if (a.exponent > b.exponent) return plus(b, a);
  const digits = a.digits + b.digits * 10n ** BigInt(b.exponent - a.exponent);
  return { digits, exponent: a.exponent };
}
