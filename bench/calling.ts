import type { Contender } from "./harness/mod.ts";

/** Makes call number `n`, and returns a number that depends on its result. */
export type Call = (n: number) => Promise<number>;

/** Makes `count` calls, up to `width` at once, and adds up what they return. */
export async function makeCalls(call: Call, count: number, width: number): Promise<number> {
  let next = 0, total = 0;
  await Promise.all(Array.from({ length: width }, async () => {
    while (next < count) {
      const result = await call(next++);
      total += result;
    }
  }));
  return total;
}

/** A contender that keeps up to `width` calls going. */
export function calling(name: string, call: Call, width: number, target?: number): Contender {
  return { name, target, run: (count) => makeCalls(call, count, width) };
}
