// Groups a file that it reads several times over. It runs as a process of its own, so that its peak
// memory is that of one run alone.

import process from "node:process";
import { readBytes } from "../../examples/command_line.ts";
import { groupBy } from "../../examples/group_by/group.ts";

const [path, times, query] = process.argv.slice(2);
let peak = 0;

async function* bytes(): AsyncGenerator<Uint8Array> {
  for (let i = 0; i < Number(times); i++) {
    for await (const piece of readBytes(path)) {
      peak = Math.max(peak, process.memoryUsage.rss());
      yield piece;
    }
  }
}

const { records } = await groupBy(bytes(), JSON.parse(query), 2);
console.log(JSON.stringify({ records, peak }));
