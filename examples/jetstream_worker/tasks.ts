import { expose } from "@interlock/pipeline";
import type { JetStreamMessage } from "@interlock/pipeline/nats";

export interface Factored {
  number: number;
  factors: number[];
}

export const tasks = expose({
  factor({ data }: JetStreamMessage): Factored {
    const number = Number(new TextDecoder().decode(data));
    if (!Number.isSafeInteger(number) || number < 2) {
      throw new RangeError(`Cannot factor ${number}: it must be an integer above 1`);
    }
    const factors: number[] = [];
    let rest = number;
    for (let divisor = 2; divisor * divisor <= rest; divisor++) {
      for (; rest % divisor === 0; rest /= divisor) factors.push(divisor);
    }
    return { number, factors: rest > 1 ? [...factors, rest] : factors };
  },
});
