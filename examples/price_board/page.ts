import { mirror } from "@interlock/observable";
import { AtomicFloat64, ManualResetEventSlim, spawn } from "@interlock/sync";
import { showBoard } from "./board.ts";
import { byId, whole } from "./elements.ts";
import { openMarket } from "./market.ts";
import type { api } from "./worker.ts";

const WORKERS = 2;

function showRate(updates: AtomicFloat64): void {
  let last = { count: updates.load(), time: performance.now() };
  setInterval(() => {
    const now = { count: updates.load(), time: performance.now() };
    byId("rate").textContent = whole.format(
      1000 * (now.count - last.count) / (now.time - last.time),
    );
    last = now;
  }, 1000);
}

function offerPause(isOpen: ManualResetEventSlim): void {
  byId("pause").onclick = () => {
    if (isOpen.isSet) isOpen.reset();
    else isOpen.set();
    byId("pause").textContent = isOpen.isSet ? "Pause" : "Resume";
  };
}

async function main(): Promise<void> {
  const prices = openMarket();
  const isOpen = new ManualResetEventSlim(true);
  const updates = new AtomicFloat64();
  const quotes = mirror(prices, { interval: 100 });

  showBoard(quotes, (symbol, price) => {
    prices.addOrUpdate(symbol, { price, open: price }, ({ open }) => ({ price, open }));
    quotes.flush();
  });
  byId("symbols").textContent = whole.format(quotes.size);
  byId("workers").textContent = whole.format(WORKERS);
  showRate(updates);
  offerPause(isOpen);

  await Promise.all(Array.from({ length: WORKERS }, async () => {
    const thread = await spawn<typeof api>(() => new Worker("worker.js", { type: "module" }));
    await thread.call.trade(prices, isOpen, updates);
  }));
}

main().catch((error) => {
  byId("failure").textContent = error.message;
  throw error;
});
