import { BlockingCollection, CompletedError } from "@interlock/collections";
import { expose } from "@interlock/sync";
import { parse, readLines, type Request, toCsv } from "../file_pipeline/logs.ts";

export type Queues<T> = BlockingCollection<T>[];

/** Takes from any input until all are completed, and adds each result to the emptiest output. */
function relay<In, Out>(inputs: Queues<In>, outputs: Queues<Out>, step: (item: In) => Out[]): void {
  for (;;) {
    let item: In;
    try {
      item = BlockingCollection.takeFromAnySync(inputs).item;
    } catch (error) {
      if (error instanceof CompletedError) return;
      throw error;
    }
    for (const result of step(item)) BlockingCollection.addToAnySync(outputs, result);
  }
}

export const api = expose({
  read: (files: Queues<string>, lines: Queues<string>) => relay(files, lines, readLines),
  parse: (lines: Queues<string>, requests: Queues<Request>) =>
    relay(lines, requests, (line) => [parse(line)]),
  format: (requests: Queues<Request>, rows: Queues<string>) =>
    relay(requests, rows, (request) => [toCsv(request)]),
});
