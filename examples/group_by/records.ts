// Adds chunks of JSON lines to the totals. What could be misread is refused, with the reason.

import { Buffer, isUtf8 } from "node:buffer";
import { Layouts } from "./layouts.ts";
import {
  addDecimal,
  addNumber,
  type Decimal,
  formatDecimal,
  parseDecimal,
  type Sum,
} from "./sum.ts";
import { groupIn, noteBadLine, type Query, type Totals } from "./totals.ts";

type Fields = Record<string, unknown>;

/** The most characters of a line or value that a message quotes. */
const EXCERPT_LENGTH = 60;

/** What this thread has learned, for each query. */
const learned = new WeakMap<Query, Layouts>();

/** Adds the lines of a chunk, up to the first bad one. */
export function addChunk(
  totals: Totals,
  chunk: { bytes: Uint8Array; index: number },
  query: Query,
): void {
  const { buffer, byteOffset, length } = chunk.bytes;
  const bytes = Buffer.from(buffer, byteOffset, length), isValid = isUtf8(bytes);
  const layouts = learned.get(query) ?? new Layouts();
  learned.set(query, layouts);
  let done = 0;
  try {
    const rest = !isValid ? 0 : layouts.readStart(bytes, (key, value) => {
      addFields(totals, key, value, query);
      done++;
    });
    // Latin-1 keeps each byte as it is, so that the line with the invalid ones can be found.
    const lines = splitLines(bytes.toString(isValid ? "utf8" : "latin1", rest));
    totals.lineCounts.set(chunk.index, done + lines.length - 1);
    for (let i = 0; i < lines.length; i++, done++) {
      const line = (isValid ? lines[i] : decodeLine(lines[i])).trim();
      if (line === "") continue;
      addRecord(totals, line, query);
      if (i === 0) layouts.learn(line, (record) => fieldsOf(record, query));
    }
  } catch (error) {
    noteBadLine(totals, { chunk: chunk.index, line: done + 1, reason: (error as Error).message });
  }
}

function splitLines(text: string): string[] {
  return text.split(text.includes("\r") ? /\r{0,2}\n|\r/ : "\n");
}

function decodeLine(latin1: string): string {
  const bytes = Buffer.from(latin1, "latin1");
  if (isUtf8(bytes)) return bytes.toString();
  if (latin1.startsWith("\x1f\x8b")) throw new Error('it is compressed: pipe `gzip -dc` into "-"');
  if (latin1.includes("\0")) throw new Error(whyNoRecord(latin1));
  throw new Error(
    "it is not UTF-8, and its encoding cannot be told: convert the file, " +
      "for example with `iconv -f windows-1252 -t utf-8`",
  );
}

function addRecord(totals: Totals, line: string, query: Query): void {
  let fields = fieldsOf(parseRecord(line), query);
  if (fields.some(mayBeRounded)) fields = fieldsOf(parseExactly(line), query);
  addFields(totals, fields[0], fields[1], query);
}

function addFields(totals: Totals, key: unknown, value: unknown, { sum }: Query): void {
  totals.records++;
  if (key === undefined) {
    totals.missing.by++;
    return;
  }
  const group = typeof key === "string"
    ? groupIn(totals.byString, key)
    : groupIn(totals.byJson, toJson(key));
  group.count++;
  if (sum !== undefined && !addValue(group.sum, value, sum)) totals.missing.sum++;
}

function parseRecord(line: string): Fields {
  if (line[0] !== "{") throw new Error(whyNoRecord(line));
  try {
    return JSON.parse(line);
  } catch (error) {
    throw new Error(whyNoRecord(line, error as Error));
  }
}

function whyNoRecord(line: string, error?: Error): string {
  if (line.includes("\0")) {
    return "it has zero bytes, as binary data and UTF-16 without a byte-order mark do: save it as UTF-8";
  }
  if (line[0] === "[") {
    return "it starts a JSON array, but each line must be one object: convert it with `jq -c '.[]'`";
  }
  if (line === "{") {
    return "its object goes on in the next line, but each must be on one: convert it with `jq -c .`";
  }
  // The engine's own line and column would be of this one line, and so mislead.
  const detail = error?.message.replace(/ \(line \d+ column \d+\)/, "");
  return `${detail ? `it is not valid JSON (${detail})` : "it is not a JSON object"}: ${
    excerpt(line)
  }`;
}

/** The key to group by, and any value to add up. */
function fieldsOf(record: Fields, { by, sum }: Query): unknown[] {
  return sum === undefined ? [fieldOf(record, by)] : [fieldOf(record, by), fieldOf(record, sum)];
}

/** Returns the field of that name or, failing that, the one at a path such as `user.id`. */
function fieldOf(record: Fields, name: string): unknown {
  const value = record[name];
  // The first two spare most records the third, which tells a field from an inherited `constructor`.
  if (typeof value === "string" || typeof value === "number" || Object.hasOwn(record, name)) {
    return value;
  }
  const dot = name.indexOf(".");
  const inner = dot < 0 ? undefined : fieldOf(record, name.slice(0, dot));
  return isNested(inner) ? fieldOf(inner, name.slice(dot + 1)) : undefined;
}

/** A number past the safe integers, as it was written. */
class LargeNumber {
  constructor(readonly source: string) {}

  toDecimal(): Decimal {
    const decimal = parseDecimal(this.source);
    if (decimal === undefined) throw new Error(`the number ${excerpt(this.source)} is too large`);
    return decimal;
  }
}

function isNested(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !(value instanceof LargeNumber);
}

/** Whether `JSON.parse` may have dropped digits, as it does of 64-bit ids. */
function mayBeRounded(value: unknown): boolean {
  if (typeof value === "number") return Math.abs(value) > Number.MAX_SAFE_INTEGER;
  return isNested(value) && Object.values(value).some(mayBeRounded);
}

function parseExactly(line: string): Fields {
  return JSON.parse(
    line,
    (_, value, context?: { source: string }) =>
      typeof value === "number" && mayBeRounded(value) ? new LargeNumber(context!.source) : value,
  );
}

/** Writes equal values as equal texts, whatever the order of their fields. */
function toJson(value: unknown): string {
  if (value instanceof LargeNumber) return formatDecimal(value.toDecimal());
  if (typeof value === "string") return JSON.stringify(value.normalize());
  if (Array.isArray(value)) return `[${value.map(toJson)}]`;
  if (!isNested(value)) return String(value);
  return `{${Object.keys(value).map((name) => `${toJson(name)}:${toJson(value[name])}`).sort()}}`;
}

/** Returns false if there is no value. A number may be in quotes. */
function addValue(sum: Sum, value: unknown, name: string): boolean {
  if (typeof value === "number") {
    addNumber(sum, value);
    return true;
  }
  const text = typeof value === "string" ? value.trim() : toJson(value ?? null);
  if (text === "" || value === undefined || value === null) return false;
  const decimal = parseDecimal(text);
  if (decimal === undefined) {
    throw new Error(
      `its ${JSON.stringify(name)} is ${
        excerpt(toJson(value))
      }, which is not a number like -1234.5`,
    );
  }
  addDecimal(sum, decimal);
  return true;
}

function excerpt(text: string): string {
  return text.length > EXCERPT_LENGTH ? `${text.slice(0, EXCERPT_LENGTH)}...` : text;
}
