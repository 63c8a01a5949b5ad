// Imported by every process and thread before it measures. Real programs use several codecs and
// collections, and code that has seen many shapes is slower than code that has seen one.

import {
  BlockingCollection,
  type Codec,
  codec,
  ConcurrentDictionary,
  ConcurrentQueue,
} from "@interlock/collections";

function use<T>(itemCodec: Codec<T>, make: (i: number) => T): void {
  const queue = new ConcurrentQueue({ codec: itemCodec });
  const channel = new BlockingCollection({ codec: itemCodec, capacity: 16 });
  const dictionary = new ConcurrentDictionary({ key: itemCodec, value: itemCodec });
  for (let i = 0; i < 500; i++) {
    queue.enqueue(make(i));
    channel.addSync(queue.tryDequeue()!);
    dictionary.set(make(i % 100), channel.takeSync());
    if (dictionary.get(make(i % 100)) === undefined) {
      throw new Error("Cannot warm up: lost an item");
    }
  }
}

use(codec.int32, (i) => i);
use(codec.float64, (i) => i / 3);
use(codec.string, (i) => `item ${i}`);
use(codec.bytes, (i) => Uint8Array.of(i, i >> 8));
use(codec.tuple([codec.string, codec.int32]), (i): [string, number] => ["row", i]);
use(codec.struct({ x: codec.float64, label: codec.string }), (i) => ({ x: i / 3, label: "point" }));
use<unknown>(codec.any, (i) => [i, `${i}`, { tags: [i], at: new Date(i) }][i % 3]);
