import { ConcurrentDictionary } from "@interlock/collections";
import { AtomicFloat64, expose, ManualResetEventSlim } from "@interlock/sync";
import { type Prices, type Quote, SYMBOL_COUNT, symbolAt, toCents } from "./market.ts";

const BURST = 250;
const PAUSE_MS = 10;

/** A random step, with a slight pull towards the opening price. */
function drift({ price, open }: Quote): Quote {
  const step = (Math.random() - 0.5) * 0.01 + Math.log(open / price) * 0.002;
  return { price: toCents(price * (1 + step)), open };
}

export const api = expose({
  /** Moves prices whenever `isOpen` is set, and counts the moves in `updates`. */
  async trade(prices: Prices, isOpen: ManualResetEventSlim, updates: AtomicFloat64): Promise<void> {
    while (true) {
      await isOpen.wait();
      for (let i = 0; i < BURST; i++) {
        const symbol = symbolAt(Math.floor(Math.random() * SYMBOL_COUNT));
        // Unlike a get and a set, this cannot undo a price that the user has just typed.
        prices.addOrUpdate(symbol, { price: 1, open: 1 }, drift);
      }
      updates.add(BURST);
      await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
    }
  },
}, { classes: [ConcurrentDictionary, ManualResetEventSlim, AtomicFloat64] });
