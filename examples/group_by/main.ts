// Groups JSON lines on all cores. The concurrent part is group.ts and worker.ts.

import { stat } from "node:fs/promises";
import { parseArgs } from "node:util";
import {
  enterCallersFolder,
  parseCount,
  printable,
  readBytes,
  showStatus,
} from "../command_line.ts";
import { formatProgress } from "../wordcount/report.ts";
import { groupBy } from "./group.ts";
import { withLineFeeds } from "./line_ends.ts";
import { formatJson, formatTable, summarize } from "./report.ts";

const USAGE = `Usage: deno task group-by FILE --by FIELD [--sum FIELD] [--json] [--workers N]

Counts the records of a file of JSON lines for each value of a field. "-" is standard input.

  --by FIELD   the field to group by, or a path such as user.country
  --sum FIELD  a field to add up in each group, exactly; its numbers may be in quotes
  --json       print only { "records", "missing", "groups": [{ "key", "count", "sum" }] }
  --workers N  threads that parse (default: one for each core)
  -h, --help   print this

Each line is one JSON object, or blank. Text is UTF-8, or UTF-16 with a byte-order mark. Keys are
compared as JSON values, strings after NFC: 1 and 1.0 are one group, "1" is another, null a third.
Records without the field are counted and reported. The first bad line ends the run.`;

const MAX_WORKERS = 256;
const PROGRESS_INTERVAL = 100;

function complain(message: string): void {
  showStatus("");
  console.error(`group-by: ${printable(message)}`);
}

/** Reads the file, and shows how far it has come. */
async function* readWithProgress(path: string): AsyncGenerator<Uint8Array> {
  const size = await stat(path).then(({ size }) => size, () => NaN);
  let bytes = 0;
  const timer = setInterval(() => showStatus(formatProgress(bytes, size)), PROGRESS_INTERVAL);
  try {
    for await (const piece of withLineFeeds(readBytes(path))) {
      bytes += piece.length;
      yield piece;
    }
  } finally {
    clearInterval(timer);
  }
}

async function main(): Promise<void> {
  const { values: { by, sum, json, workers, help }, positionals: paths } = parseArgs({
    args: Deno.args,
    allowPositionals: true,
    options: {
      by: { type: "string" },
      sum: { type: "string" },
      json: { type: "boolean" },
      workers: {
        type: "string",
        default: String(Math.min(navigator.hardwareConcurrency, MAX_WORKERS)),
      },
      help: { type: "boolean", short: "h" },
    },
  });
  if (help) return console.log(USAGE);
  if (paths.length !== 1) {
    throw new TypeError(`Cannot read ${paths.length} files: name one (see --help)`);
  }
  if (by === undefined) throw new TypeError("Cannot group without --by FIELD (see --help)");
  const size = parseCount("--workers", workers, [1, MAX_WORKERS]);

  enterCallersFolder();
  const query = { by, sum };
  const report = summarize(await groupBy(readWithProgress(paths[0]), query, size), query);
  showStatus("");
  console.log(json ? formatJson(report, query) : formatTable(report, query));
  report.warnings.forEach(complain);
}

try {
  await main();
} catch (error) {
  const message = (error as Error).message.replaceAll("\n", " ");
  const isHugeLine = message.includes("maxLineLength");
  complain(
    isHugeLine ? `${message}. If it is a JSON array, convert it with \`jq -c '.[]'\`` : message,
  );
  Deno.exit(1);
}
