// Kills two workers that never stop running, and must still exit.

import { Worker as NodeWorker } from "node:worker_threads";
import { sharedWords, until } from "../../testing/support.ts";
import { UNREF } from "../internal/mod.ts";
import { Mutex, spawn } from "../mod.ts";

const url = new URL("./life_worker.ts", import.meta.url);
for (const entry of [url, () => new NodeWorker(url)]) {
  const [thread, words] = [await spawn(entry), sharedWords(2)];
  thread.call.hold(new Mutex(), words);
  await until(() => Atomics.load(words, 0));
  thread.kill();
  thread[UNREF]();
}
