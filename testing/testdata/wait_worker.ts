import { expose } from "@interlock/sync";
import { atomicCalls } from "../support.ts";
import { WAITS } from "./waits.ts";

const named = (name) => WAITS.find((row) => row.name === name);

/** Runs a blocking wait, and sets word 0 of `asleep` whenever it goes to sleep. */
function announcing(asleep, wait) {
  const original = Atomics.wait;
  Atomics.wait = (...args) => (Atomics.store(asleep, 0, 1), original(...args));
  try {
    wait();
  } finally {
    Atomics.wait = original;
  }
}

export const api = expose({
  waitSync: (name, subject, options) => named(name).waitSync(subject, options),
  sleep: (name, subject, asleep, options) =>
    announcing(asleep, () => named(name).waitSync(subject, options)),
  abortable: (name, subject) =>
    named(name).waitSync(subject, { signal: new AbortController().signal }),

  /**
   * Returns the error of a blocking wait, how long it took, and the limit of each of its sleeps.
   */
  async watch(name, subject, options) {
    let error;
    const now = Date.now;
    let jumps = 0;
    Date.now = () => now() + ++jumps * 3_600_000;
    const start = performance.now();
    const calls = await atomicCalls(() => {
      try {
        named(name).waitSync(subject, options);
      } catch (thrown) {
        error = thrown;
      }
    });
    Date.now = now;
    const sleeps = calls.filter(([call]) => call === "wait").map((call) => call[4]);
    return { error, sleeps, elapsed: performance.now() - start };
  },

  /** Starts a promise wait, and keeps the event loop from serving it until word 1 is set. */
  async neglect(name, subject, flags) {
    const waiting = named(name).wait(subject);
    Atomics.store(flags, 0, 1);
    Atomics.wait(flags, 1, 0);
    await waiting;
  },

  /** Starts a promise wait, and then blocks in the same wait. */
  async overtake(name, subject, asleep) {
    const waiting = named(name).wait(subject);
    announcing(asleep, () => named(name).waitSync(subject));
    await waiting;
  },

  /** Makes every wait in both forms, and returns the names of their errors. */
  async waitForAll(subjects, asleep) {
    const promised = WAITS.map((row, i) => row.wait(subjects[i]).catch((error) => error.name));
    const blocked = WAITS.map((row, i) => {
      try {
        announcing(asleep, () => row.waitSync(subjects[i]));
      } catch (error) {
        return error.name;
      }
    });
    return [...blocked, ...await Promise.all(promised)];
  },
});
