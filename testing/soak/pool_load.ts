// Self-checking calls on a worker pool, with time-outs, priorities and calls that need a message.
// This module is also the pool's worker.

import { expose, type TaskInfo, WorkerPool } from "@interlock/pipeline";
import type { CancellationToken } from "@interlock/sync";
import { delay } from "@std/async/delay";
import { PLAN } from "../../pipeline/pool_task.ts";
import { ensure, type Item, makeItem, verify } from "../load/workload.ts";

const CALLERS = 24;
const WARM_UP_CALLS = 2000;

const tasks = expose({
  echo: (item: Item, _: TaskInfo<unknown>): Item => item,
  async echoLater(item: Item, { token }: TaskInfo<unknown>): Promise<Item> {
    await delay(item[1] % 3, { signal: token.signal });
    return item;
  },
});

const random = (limit: number): number => Math.floor(Math.random() * limit);

export class PoolLoad {
  readonly #pool: WorkerPool<typeof tasks>;
  #calls = WARM_UP_CALLS;

  private constructor(pool: WorkerPool<typeof tasks>) {
    this.#pool = pool;
  }

  static async start(): Promise<PoolLoad> {
    const options = { size: 2, concurrency: 4, killAfter: 60_000 };
    const pool = await WorkerPool.start<typeof tasks>(new URL(import.meta.url), options);
    // Each slot keeps the largest small area that it has needed, which is no leak.
    const largest: Item = [0, 0, "x".repeat(200)];
    await Promise.all(Array.from({ length: WARM_UP_CALLS }, () => pool.run("echo", largest)));
    return new PoolLoad(pool);
  }

  get sharedBytes(): number {
    return this.#pool.task("echo")[PLAN].workers.state.handle.buffer.byteLength;
  }

  /** Makes calls until `end` is cancelled, and returns how many. */
  async run(end: CancellationToken): Promise<number> {
    const before = this.#calls;
    await Promise.all(Array.from({ length: CALLERS }, async (_, caller) => {
      while (!end.isCancellationRequested) await this.#call(caller, end);
    }));
    const { queued, completed, failed } = this.#pool.stats();
    ensure(queued === 0 && completed + failed === this.#calls, "The pool has miscounted its calls");
    return this.#calls - before;
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  async #call(caller: number, end: CancellationToken): Promise<void> {
    const serial = this.#calls++;
    const timeout = random(4) === 0 ? random(5) : undefined;
    // A shared object sends the call by message.
    const options = { timeout, priority: random(3), context: random(8) === 0 ? end : undefined };
    const name = random(8) === 0 ? "echoLater" : "echo";
    try {
      const item = await this.#pool.run(name, makeItem(caller, serial), options);
      verify(item);
      ensure(item[0] === caller && item[1] === serial, `Call ${serial} got another's result`);
    } catch (error) {
      if (timeout === undefined || (error as Error).name !== "TimeoutError") throw error;
    }
  }
}
