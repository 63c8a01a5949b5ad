import { expose } from "@interlock/pipeline";
import type { JetStreamMessage } from "@interlock/pipeline/nats";

export const tasks = expose({
  parse: ({ data }: JetStreamMessage) => Number(new TextDecoder().decode(data)),
  isOdd: (n: number) => n % 2 === 1,
  split: (n: number) => [`${n}a`, `${n}b`],
});
