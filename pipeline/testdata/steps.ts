// Steps that run alike on a pool, on the test's thread and in the sequential model.

import { codec } from "@interlock/collections";
import { shareable } from "@interlock/sync";

/** Which items a step fails on, and whether it gives a promise. */
export interface Recipe {
  failsEvery: number;
  isAsync: boolean;
}

export const STEPS = {
  map: (n: number) => (n * 7 + 3) % 1009,
  filter: (n: number) => n % 3 !== 0,
  flatMap: (n: number) => Array.from({ length: n % 3 }, (_, i) => n + i),
};

export function fails(n: number, { failsEvery }: Recipe): boolean {
  return failsEvery > 0 && n % failsEvery === 1;
}

export function follow(kind: keyof typeof STEPS, n: number, recipe: Recipe): unknown {
  const step = () => {
    if (fails(n, recipe)) throw new RangeError(`bad ${n}`);
    return STEPS[kind](n);
  };
  if (!recipe.isAsync) return step();
  return (n % 50 === 0 ? new Promise((wake) => setTimeout(wake)) : Promise.resolve()).then(step);
}

/** How often this thread has decoded a `counted` item. */
export const decodings = { count: 0 };

export const counted = codec.custom("counted", codec.int32, {
  encode: (n: number) => n,
  decode(n) {
    decodings.count++;
    if (n < 0) throw new RangeError("negative");
    return n;
  },
});

/** Ends the worker that receives it. */
export class Poison {}

shareable(Poison, { name: "Poison", pack: () => null, unpack: () => Deno.exit(1) });
