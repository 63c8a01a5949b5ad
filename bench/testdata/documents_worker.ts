import { expose } from "@interlock/sync";
import { itemsOf } from "../documents.ts";

expose({
  store(name, queue, dictionary) {
    itemsOf(name).forEach((item, i) => {
      dictionary.set(i, item);
      queue.addSync(item);
    });
    queue.completeAdding();
  },
});
