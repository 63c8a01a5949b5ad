/** Turns a counter into a well-mixed number in [0, 1). */
export function mix(counter: number): number {
  let bits = Math.imul(counter, 0x9e3779b9);
  bits = Math.imul(bits ^ bits >>> 16, 0x21f0aaad);
  bits = Math.imul(bits ^ bits >>> 15, 0x735a2d97);
  return ((bits ^ bits >>> 15) >>> 0) / 2 ** 32;
}

/** Seeded choices. */
export class Random {
  #counter: number;
  #issued = 0;

  /** One seed makes unrelated choices in each `stream`. */
  constructor(seed: number, stream = 0) {
    this.#counter = mix(mix(seed) * 2 ** 32 + stream) * 2 ** 32 | 0;
  }

  /** A number in [0, 1). */
  next(): number {
    return mix(this.#counter = this.#counter + 1 | 0);
  }

  /** A whole number from `least` to `most`, both included. */
  int(least: number, most: number): number {
    return least + Math.floor(this.next() * (most - least + 1));
  }

  /** One of `choices`. */
  pick<T>(choices: readonly T[]): T {
    return choices[this.int(0, choices.length - 1)];
  }

  /** 1, 2, 3 and so on: an item that no other call of the schedule has. */
  unique(): number {
    return ++this.#issued;
  }
}
