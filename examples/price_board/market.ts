import { codec, ConcurrentDictionary } from "@interlock/collections";

export interface Quote {
  price: number;
  open: number;
}

export type Prices = ConcurrentDictionary<string, Quote>;

export const SYMBOL_COUNT = 10_000;

/** The made-up four-letter symbol with this number. Symbols ascend with their numbers. */
export function symbolAt(index: number): string {
  const code = index * 45 + index * index % 41;
  const letter = (place: number) => String.fromCharCode(65 + Math.floor(code / 26 ** place) % 26);
  return [3, 2, 1, 0].map(letter).join("");
}

export function toCents(amount: number): number {
  return Math.max(Math.round(amount * 100) / 100, 0.01);
}

export function openMarket(): Prices {
  const prices = new ConcurrentDictionary({
    key: codec.string,
    value: codec.struct({ price: codec.float64, open: codec.float64 }),
    capacity: SYMBOL_COUNT,
  });
  for (let index = 0; index < SYMBOL_COUNT; index++) {
    const open = toCents(10 * 90 ** Math.random());
    prices.set(symbolAt(index), { price: open, open });
  }
  return prices;
}
