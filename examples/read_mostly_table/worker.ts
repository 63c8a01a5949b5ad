import {
  type CancellationToken,
  type CountdownEvent,
  expose,
  type ReaderWriterLock,
} from "@interlock/sync";

interface Terms {
  lock: ReaderWriterLock;
  started: CountdownEvent;
  until: CancellationToken;
}

export const api = expose({
  /** Sums the balances again and again, and gives each total that it found. */
  audit(balances: Int32Array, { lock, started, until }: Terms) {
    const totals = new Set<number>();
    let count = 0;
    started.signal();
    do {
      using _reading = lock.readSync();
      totals.add(balances.reduce((sum, balance) => sum + balance));
      count++;
    } while (!until.isCancellationRequested);
    return { count, totals };
  },
});
