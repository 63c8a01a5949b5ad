// Most lines of a file have the same names in the same order. A regular expression for that layout
// checks such a line and captures the wanted fields, much faster than `JSON.parse` builds the whole
// record. It matches only valid JSON, and any other line is left to be parsed.
//
// It works on UTF-8 that was decoded as Latin-1, a character for each byte, which is only a copy.

import { Buffer } from "node:buffer";

/** A line that fits none is tried against each, so there are few. */
const MOST_LAYOUTS = 4;
/** A longer line would be slow to learn from. */
const LONGEST_SAMPLE = 2048;
/** About 60 fields. A much longer pattern is slow to compile, and engines may refuse it. */
const LONGEST_PATTERN = 8192;
/** In more bytes, a line might overflow the matcher's stack. */
const LONGEST_TEXT = 256 * 1024;
/** The bytes decoded at once. V8 enlarges its heap by how much is alive at each collection. */
const TEXT_SIZE = 4096;

const PLAIN = String.raw`[^"\\\x00-\x1f]*`;
const STRING = String.raw`"${PLAIN}(?:\\(?:["\\/bfnrt]|u[\da-fA-F]{4})${PLAIN})*"`;
const NUMBER = String.raw`-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?`;
const SCALAR = `(?:${STRING}|${NUMBER}|null|true|false)`;
/** Three groups: a string that is its own bytes, a number that is safe, or another scalar. */
const WANTED = String.raw`(?:"([ !#-[\]-~]*)"|(-?(?:0|[1-9]\d{0,14})(?:\.\d+)?)|` +
  `(${STRING}|null|true|false))`;
const COMMA = ", ?";

/** A record in which each scalar is a symbol of its own, and each array is its pattern. */
type Outline = symbol | string | { [name: string]: Outline };

interface Layout {
  pattern: RegExp;
  /** The first of the groups that capture each field. */
  key: number;
  value: number | undefined;
}

/** The layouts that one thread has learned. */
export class Layouts {
  readonly #layouts: Layout[] = [];
  #attempts = 0;

  /** Passes on the fields of each line until one has no known layout, and returns where that is. */
  readStart(bytes: Buffer, add: (key: unknown, value: unknown) => void): number {
    let start = 0;
    while (start < bytes.length) {
      const end = bytes.indexOf(0x0a, start + TEXT_SIZE) + 1 || bytes.length;
      if (end - start > LONGEST_TEXT) break;
      start += this.#readText(bytes.toString("latin1", start, end), add);
      if (start < end) break;
    }
    return start;
  }

  /** Learns a valid line's layout, if the fields that `pick` finds are scalars and in no array. */
  learn(line: string, pick: (record: Record<string, unknown>) => unknown[]): void {
    if (line.length > LONGEST_SAMPLE || this.#attempts++ >= MOST_LAYOUTS) return;
    const outline = JSON.parse(line, (_, value) => outlineOf(value));
    const wanted = pick(outline), captured: unknown[] = [];
    if (wanted.some((field) => typeof field !== "symbol")) return;
    const source = patternOf(outline, (scalar) => {
      if (!wanted.includes(scalar)) return SCALAR;
      captured.push(scalar);
      return WANTED;
    });
    if (source.length > LONGEST_PATTERN) return;
    const [key, value] = wanted.map((field) => 3 * captured.indexOf(field) + 1);
    this.#layouts.push({ pattern: new RegExp(String.raw`${source}\r?\n`, "y"), key, value });
  }

  #readText(text: string, add: (key: unknown, value: unknown) => void): number {
    let start = 0;
    for (let i = 0; i < this.#layouts.length;) {
      const { pattern, key, value } = this.#layouts[i++];
      pattern.lastIndex = start;
      const match = pattern.exec(text);
      if (match === null) continue;
      add(scalarAt(match, key), value === undefined ? undefined : scalarAt(match, value));
      start = pattern.lastIndex;
      i = 0;
    }
    return start;
  }
}

function scalarAt(match: RegExpExecArray, group: number): unknown {
  if (match[group] !== undefined) return match[group];
  if (match[group + 1] !== undefined) return Number(match[group + 1]);
  const json = match[group + 2];
  return JSON.parse(json[0] === '"' ? Buffer.from(json, "latin1").toString() : json);
}

function outlineOf(value: unknown): Outline {
  if (typeof value !== "object" || value === null) return Symbol();
  if (!Array.isArray(value)) return value as Outline;
  const item = patternOf(value[0] ?? Symbol(), () => SCALAR);
  // Each item is followed by a comma and more, or by the end.
  return String.raw`\[(?:${item}(?:${COMMA}(?=[^\]])|(?=\])))*\]`;
}

function patternOf(outline: Outline, ofScalar: (scalar: symbol) => string): string {
  if (typeof outline === "string") return outline;
  if (typeof outline === "symbol") return ofScalar(outline);
  const members = Object.entries(outline).map(([name, value]) => {
    const bytes = Buffer.from(JSON.stringify(name)).toString("latin1");
    return `${RegExp.escape(bytes)}: ?${patternOf(value, ofScalar)}`;
  });
  return String.raw`\{${members.join(COMMA)}\}`;
}
