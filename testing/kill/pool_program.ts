// Runs on Node: kills a pool's workers wherever they are. It is both main thread and worker.

import { expose, parallelFor, pipeline, type TaskInfo, WorkerPool } from "@interlock/pipeline";
import { isMainThread } from "@interlock/sync";
import process from "node:process";
import { setTimeout as delay } from "node:timers/promises";
import { threadId, Worker } from "node:worker_threads";
import { ensure } from "../load/workload.ts";

/** Most are large enough to need the pool's heap. */
const itemAt = (n: number): Int32Array => new Int32Array(1 + n * 37 % 900).fill(n);

function isItem(item: Int32Array, n: number): boolean {
  return item.length === itemAt(n).length && item.every((word) => word === n);
}

const tasks = expose({
  relay(item: Int32Array, { context: lastWorker }: TaskInfo<Int32Array>): Int32Array {
    Atomics.store(lastWorker, 0, threadId);
    return item;
  },
  echo: (item: Int32Array | { item: Int32Array; shared: Int32Array }) => item,
  /** Counts how often each index was started. */
  count(index: number, { context: starts }: TaskInfo<Int32Array>): void {
    Atomics.add(starts, index, 1);
  },
});

async function main(kills: number): Promise<void> {
  const workers = new Map<number, Worker>();
  const pool = await WorkerPool.start<typeof tasks>(() => {
    const worker = new Worker(new URL(import.meta.url));
    workers.set(worker.threadId, worker);
    return worker;
  }, { size: 3, onWorkerError() {} });
  const lastWorker = new Int32Array(new SharedArrayBuffer(4));
  let killed = 0, sent = 0, received = 0, calls = 0, loops = 0, lost = 0;

  function* items(): Generator<Int32Array> {
    while (killed < kills) yield itemAt(sent++);
  }

  async function killAll(): Promise<void> {
    while (killed < kills) {
      await delay(Math.random() * 20);
      const id = Atomics.load(lastWorker, 0);
      const victim = workers.get(id);
      if (!workers.delete(id)) continue;
      await victim!.terminate();
      killed++;
    }
  }

  function check(item: Int32Array): void {
    const n = received++;
    ensure(isItem(item, n), `item ${n} is lost, torn or out of order`);
  }

  function countLoss(error: Error): undefined {
    const { name } = (error.cause ?? error) as Error;
    ensure(name === "ThreadExitError", `work failed with ${error}`);
    lost++;
  }

  /** Every eighth call holds a shared buffer, and so goes by message both ways. */
  async function keepCalling(): Promise<void> {
    while (killed < kills) {
      const n = calls++, item = itemAt(n);
      const argument = n % 8 === 0 ? { item, shared: lastWorker } : item;
      const result = await pool.run("echo", argument, { priority: n % 3 }).catch(countLoss);
      if (result === undefined) continue;
      ensure(isItem("item" in result ? result.item : result, n), `call ${n} got a wrong result`);
    }
  }

  async function keepLooping(): Promise<void> {
    for (; killed < kills; loops++) {
      const starts = new Int32Array(new SharedArrayBuffer(4 * 2000));
      const task = pool.task("count", { context: starts });
      const result = await parallelFor(0, starts.length, task).catch(countLoss);
      const least = result === undefined ? 0 : 1;
      ensure(
        starts.every((count) => count >= least && count <= 1),
        "an index was lost or repeated",
      );
    }
  }

  const relay = pool.task("relay", { context: lastWorker });
  const options = { capacity: 64, retries: kills };
  await Promise.all([
    pipeline(items()).map(relay, options).map(relay, options).forEach(check),
    ...Array.from({ length: 32 }, keepCalling),
    keepLooping(),
    killAll(),
  ]);
  await pool.close();
  ensure(received === sent, `${received} of ${sent} items arrived`);
  // No task is async, so a worker is in at most one when it dies.
  ensure(lost <= kills, `${lost} calls and loops were lost to ${kills} kills`);
  console.log(
    `Clean: ${kills} kills of pool workers cost ${lost} of ${calls} calls and ${loops} loops, ` +
      `and all ${sent} items arrived in order`,
  );
}

if (isMainThread) await main(Number(process.argv[2]));
