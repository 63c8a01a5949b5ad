import type { BlockingCollection } from "@interlock/collections";
import { itemsOf, type SetName } from "../documents.ts";
import { serve } from "../harness/worker.ts";

export const api = serve({
  produce(queue: BlockingCollection, name: SetName, count: number) {
    const items = itemsOf(name);
    for (let i = 0; i < count; i++) queue.addSync(items[i % items.length]);
  },
});
