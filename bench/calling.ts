import type { Contender } from "./harness/mod.ts";

/** Makes call number `n`, and returns a number that depends on its result. */
export type Call = (n: number) => Promise<number>;

/** Keeps up to `width` calls going, and adds up what they return. */
export function calling(name: string, call: Call, width: number, target?: number): Contender {
  return {
    name,
    target,
    async run(count) {
      let next = 0, total = 0;
      await Promise.all(Array.from({ length: width }, async () => {
        while (next < count) {
          const result = await call(next++);
          total += result;
        }
      }));
      return total;
    },
  };
}
