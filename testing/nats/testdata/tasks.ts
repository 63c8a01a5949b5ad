import { expose, type TaskInfo } from "@interlock/pipeline";
import type { JetStreamMessage } from "@interlock/pipeline/nats";

export const tasks = expose({
  parse: ({ data }: JetStreamMessage) => Number(new TextDecoder().decode(data)),
  refuse(n: number, { context: poison }: TaskInfo<number[]>) {
    if (poison.includes(n)) throw new RangeError(`bad ${n}`);
    return n;
  },
  isOdd: (n: number) => n % 2 === 1,
  split: (n: number) => [`${n}a`, `${n}b`],
});
