import { parseArgs } from "node:util";
import { parseCount } from "../command_line.ts";

export const USAGE = `Usage: deno task wordcount [--workers N] [--top N] [--json] [PATH...]

Counts the words of files and folders on several threads. With no path it counts this
repository's own text; "-" is standard input. In a folder, binary files and links are skipped.

  --workers N  threads that count (default: one for each 8 MB, up to one for each core)
  --top N      how many of the most frequent words to print (default: 10)
  --json       print only { "files", "bytes", "words", "distinct", "top" }
  -h, --help   print this

A word is a run of Unicode letters, marks and digits, after NFC and lower-casing. Text is UTF-8,
or UTF-16 with a byte-order mark; what is neither is read as Windows-1252, with a warning.`;

export interface Options {
  /** Without the flag, ask `workersFor`. */
  workers?: number;
  top: number;
  json: boolean;
  help: boolean;
  paths: string[];
}

const MAX_WORKERS = 256;
/** A worker takes longer to start, and to add its counts to the others', than to count less. */
const BYTES_PER_WORKER = 8e6;

/** How many workers an input of this size repays. The size of a pipe is `NaN`. */
export function workersFor(bytes: number, cores = navigator.hardwareConcurrency): number {
  const wanted = Number.isNaN(bytes) ? cores : Math.ceil(bytes / BYTES_PER_WORKER);
  return Math.max(Math.min(wanted, cores, MAX_WORKERS), 1);
}

/** Reads the command line, or throws an error of one line. */
export function parseOptions(args: string[]): Options {
  const { tokens } = parseArgs({
    args,
    options: { workers: { type: "string" }, top: { type: "string" } },
    strict: false,
    tokens: true,
  });
  const options: Options = { top: 10, json: false, help: false, paths: [] };
  for (const token of tokens) {
    if (token.kind === "positional") options.paths.push(token.value);
    if (token.kind !== "option") continue;
    const { rawName: flag, value } = token;
    if (flag === "--workers") options.workers = parseCount(flag, value, [1, MAX_WORKERS]);
    else if (flag === "--top") options.top = parseCount(flag, value, [0, Infinity]);
    else if (!["--json", "--help", "-h"].includes(flag)) {
      throw new TypeError(`Cannot use ${flag}: there is no such option (see --help)`);
    } else if (value !== undefined) throw new TypeError(`Cannot use ${flag}: it takes no value`);
    else options[flag === "--json" ? "json" : "help"] = true;
  }
  return options;
}
