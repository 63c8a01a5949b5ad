// The group-by example on real records, from opening the file to the sorted groups, with the pool's
// start included.

import { Buffer } from "node:buffer";
import { execFile } from "node:child_process";
import {
  closeSync,
  createReadStream,
  mkdtempSync,
  openSync,
  readFileSync,
  readSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { promisify } from "node:util";
import { readBytes } from "../../examples/command_line.ts";
import { groupBy } from "../../examples/group_by/group.ts";
import { summarize } from "../../examples/group_by/report.ts";
import { DOCUMENTS } from "../documents.ts";
import { type Case, compare, measure, median, type Scope } from "../harness/mod.ts";
import { runtimeArguments } from "../harness/run_suite.ts";

type Groups = Map<unknown, { count: number; sum: number }>;

const FILE_SIZE = 200e6;

/** Wide records, where parsing is cheapest by the byte, and narrow ones, as logs and events are. */
const FILMS = { read: DOCUMENTS.movies, query: { by: "Major Genre", sum: "Worldwide Gross" } };
const FLIGHTS = { read: readFlights, query: { by: "origin", sum: "delay" } };

type Records = typeof FILMS;

interface Input {
  path: string;
  records: number;
  query: Records["query"];
}

function readFlights(): object[] {
  const url = new URL("../data/flights-20k.json", import.meta.resolve("vega-datasets"));
  return JSON.parse(readFileSync(url, "utf8"));
}

/** Writes the records again and again, up to the file's size. */
function makeFile({ read, query }: Records, { defer }: Scope): Input {
  const folder = mkdtempSync(join(tmpdir(), "group_by"));
  defer(() => rmSync(folder, { recursive: true }));
  const lines = read().map((record) => `${JSON.stringify(record)}\n`);
  const bytes = Buffer.from(lines.join(""));
  const path = join(folder, "records.jsonl"), copies = Math.ceil(FILE_SIZE / bytes.length);
  for (let i = 0; i < copies; i++) writeFileSync(path, bytes, { flag: "a" });
  return { path, records: copies * lines.length, query };
}

async function onTwoWorkers({ path, query }: Input): Promise<Groups> {
  const { rows } = summarize(await groupBy(readBytes(path), query, 2), query);
  return new Map(rows.map(({ key, count, sum }) => [JSON.parse(key), { count, sum: Number(sum) }]));
}

/** The plain loops have none of the example's checks. */
function addLines(groups: Groups, lines: string[], { by, sum }: Input["query"]): void {
  for (const line of lines) {
    const record = JSON.parse(line);
    let group = groups.get(record[by]);
    if (group === undefined) groups.set(record[by], group = { count: 0, sum: 0 });
    group.count++;
    group.sum += record[sum];
  }
}

/** The usual way to stream a file, with a promise for each piece and none for a line. */
async function streamLoop({ path, query }: Input): Promise<Groups> {
  const groups: Groups = new Map();
  let rest = "";
  for await (const text of createReadStream(path, "utf8")) {
    const lines = (rest + text).split("\n");
    rest = lines.pop()!;
    addLines(groups, lines, query);
  }
  return groups;
}

/** The fastest way on one thread that was found: blocking reads into one buffer. */
function blockingLoop({ path, query }: Input): Groups {
  const groups: Groups = new Map();
  const file = openSync(path, "r"), buffer = Buffer.allocUnsafe(64 * 1024);
  let kept = 0;
  for (let read; (read = readSync(file, buffer, kept, buffer.length - kept, null)) > 0;) {
    const length = kept + read, end = buffer.lastIndexOf(0x0a, length - 1);
    addLines(groups, buffer.toString("utf8", 0, end).split("\n"), query);
    kept = buffer.copy(buffer, 0, end + 1, length);
  }
  closeSync(file);
  return groups;
}

async function peakMegabytes(file: Input, times: number): Promise<number> {
  const program = runtimeArguments(new URL("../workers/group_by_memory.ts", import.meta.url));
  const args = [...program, file.path, String(times), JSON.stringify(file.query)];
  const { records, peak } = JSON.parse((await promisify(execFile)(process.execPath, args)).stdout);
  if (records !== file.records * times) {
    throw new Error(`Cannot trust the run: it read ${records} records`);
  }
  return peak / 1e6;
}

function beside(name: string, records: Records): Case {
  let expected: Groups;
  return compare(name, {
    unit: "runs",
    maxCount: 1,
    expected: () => expected,
    setup(scope) {
      const file = makeFile(records, scope);
      expected = blockingLoop(file);
      return [
        { name: "two workers", run: () => onTwoWorkers(file) },
        { name: "a loop of blocking reads", run: () => blockingLoop(file), target: 1.5 },
        { name: "a loop over a stream", run: () => streamLoop(file), target: 1.5 },
      ];
    },
  });
}

export default [
  beside("200 MB of films", FILMS),
  beside("200 MB of flights", FLIGHTS),
  measure("memory at ten times the input", async () => {
    const cleanUps: (() => unknown)[] = [];
    try {
      const file = makeFile(FILMS, { defer: (cleanUp) => cleanUps.push(cleanUp) });
      const once = median([
        await peakMegabytes(file, 1),
        await peakMegabytes(file, 1),
        await peakMegabytes(file, 1),
      ]);
      const tenTimes = await peakMegabytes(file, 10);
      return [
        { label: "200 MB", value: once, unit: "MB" },
        { label: "2 GB", value: tenTimes, unit: "MB" },
        { label: "ratio (to be at most 1.3)", value: tenTimes / once, unit: "x" },
      ];
    } finally {
      for (const cleanUp of cleanUps) cleanUp();
    }
  }),
];
