import type { ConcurrentQueue } from "@interlock/collections";
import { type AtomicInt32, type CountdownEvent, expose } from "@interlock/sync";

export const api = expose({
  /** Adds items to `sum` until the queue is empty, and gives how many it took. */
  drain(queue: ConcurrentQueue<number>, sum: AtomicInt32, done: CountdownEvent): number {
    let taken = 0;
    for (let item; (item = queue.tryDequeue()) !== undefined; taken++) {
      sum.add(item);
      done.signal();
    }
    return taken;
  },
});
