// Runs on Node: kills a pool's workers wherever they are. It is both main thread and worker.

import { expose, pipeline, type TaskInfo, WorkerPool } from "@interlock/pipeline";
import { isMainThread } from "@interlock/sync";
import process from "node:process";
import { setTimeout as delay } from "node:timers/promises";
import { threadId, Worker } from "node:worker_threads";
import { ensure } from "../load/workload.ts";

/** Most are large enough to need the pool's heap. */
const itemAt = (n: number): Int32Array => new Int32Array(1 + n * 37 % 900).fill(n);

const tasks = expose({
  relay(item: Int32Array, { context: lastWorker }: TaskInfo<Int32Array>): Int32Array {
    Atomics.store(lastWorker, 0, threadId);
    return item;
  },
});

async function main(kills: number): Promise<void> {
  const workers = new Map<number, Worker>();
  const pool = await WorkerPool.start<typeof tasks>(() => {
    const worker = new Worker(new URL(import.meta.url));
    workers.set(worker.threadId, worker);
    return worker;
  }, { size: 3 });
  const lastWorker = new Int32Array(new SharedArrayBuffer(4));
  let killed = 0, sent = 0, received = 0;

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
    const isWhole = item.length === itemAt(n).length && item.every((word) => word === n);
    ensure(isWhole, `item ${n} is lost, torn or out of order`);
  }

  const relay = pool.task("relay", { context: lastWorker });
  const options = { capacity: 64, retries: kills };
  await Promise.all([
    pipeline(items()).map(relay, options).map(relay, options).forEach(check),
    killAll(),
  ]);
  await pool.close();
  ensure(received === sent, `${received} of ${sent} items arrived`);
  console.log(`Clean: ${kills} kills of pool workers, and all ${sent} items arrived in order`);
}

if (isMainThread) await main(Number(process.argv[2]));
