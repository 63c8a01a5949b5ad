// Workers audit a table of balances without pause, while the main thread now and then moves money.
// A move changes two entries, so without the lock an audit could see money that is in neither.
//
//     deno run --allow-read examples/read_mostly_table/main.ts

import { CancellationTokenSource, CountdownEvent, ReaderWriterLock, spawn } from "@interlock/sync";
import type { api } from "./worker.ts";

const ACCOUNTS = 1000;
const TOTAL = ACCOUNTS * 100;

const balances = new Int32Array(new SharedArrayBuffer(ACCOUNTS * 4)).fill(TOTAL / ACCOUNTS);
const lock = new ReaderWriterLock();

/** Moves `amount` if `from` has it. Auditors are kept out only once that is certain. */
async function move(from: number, to: number, amount: number): Promise<boolean> {
  using looking = await lock.upgradeableRead();
  if (balances[from] < amount) return false;
  using _writing = await looking.upgrade();
  balances[from] -= amount;
  balances[to] += amount;
  return true;
}

const entry = new URL("./worker.ts", import.meta.url);
await using first = await spawn<typeof api>(entry);
await using second = await spawn<typeof api>(entry);

const [started, closing] = [new CountdownEvent(2), new CancellationTokenSource()];
const audits = [first, second].map((thread) =>
  thread.call.audit(balances, { lock, started, until: closing.token })
);
await started.wait({ timeout: 60_000 });

let moves = 0;
for (let i = 0; i < 200; i++) if (await move(i % 50, (i * 37 + 50) % ACCOUNTS, 30)) moves++;
closing.cancel();

for (const { count, totals } of await Promise.all(audits)) {
  if (totals.size !== 1 || !totals.has(TOTAL)) throw new Error(`Wrong totals: ${[...totals]}`);
  console.log(`${count} audits during ${moves} moves all found ${TOTAL}`);
}
