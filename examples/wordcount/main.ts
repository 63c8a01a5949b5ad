// Counts the words of files on all cores. The concurrent part is count.ts and worker.ts.

import { fileURLToPath } from "node:url";
import { enterCallersFolder, showStatus } from "../command_line.ts";
import { countWords } from "./count.ts";
import { findInputs, type Input, TextReader } from "./files.ts";
import { parseOptions, USAGE, workersFor } from "./options.ts";
import { formatProgress, formatReport, summarize } from "./report.ts";

const interrupt = new AbortController();

function complain(message: string): void {
  showStatus("");
  console.error(`wordcount: ${message}`);
}

function chooseInputs(paths: string[]): Input[] {
  if (paths.length === 0) {
    const repository = fileURLToPath(new URL("../..", import.meta.url));
    return findInputs([repository], (name) => /^(\..*|node_modules|dist|.*\.lock)$/.test(name));
  }
  enterCallersFolder();
  return findInputs(paths);
}

async function main(): Promise<void> {
  const { workers: chosen, top, json, help, paths } = parseOptions(Deno.args);
  if (help) return console.log(USAGE);

  const start = performance.now();
  const reader = new TextReader(chooseInputs(paths), complain);
  const workers = chosen ?? workersFor(reader.expectedBytes);
  Deno.addSignalListener("SIGINT", () => interrupt.abort());
  const showProgress = () => showStatus(formatProgress(reader.bytes, reader.expectedBytes));
  const progress = json ? undefined : setInterval(showProgress, 100);
  const counts = await countWords(reader, workers, interrupt.signal).finally(() =>
    clearInterval(progress)
  );
  interrupt.signal.throwIfAborted();

  const report = { files: reader.files, bytes: reader.bytes, ...summarize(counts, top) };
  if (json) return console.log(JSON.stringify(report));
  showStatus("");
  console.log(formatReport(report, { workers, seconds: (performance.now() - start) / 1000 }));
}

try {
  await main();
} catch (error) {
  complain(interrupt.signal.aborted ? "Interrupted" : (error as Error).message);
  Deno.exit(interrupt.signal.aborted ? 130 : 1);
}
