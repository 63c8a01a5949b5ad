// The rules that all waits share, each tried on each wait.

import { CancellationTokenSource } from "@interlock/sync";
import { context, nextTurn } from "@interlock/sync/internal";
import { assert, assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { atomicCalls, rejectsWith, sharedWords, spawnMany, until } from "./support.ts";
import { assertServesInOrder, wakeStrays } from "./testdata/wait_checks.ts";
import { WAITS } from "./testdata/waits.ts";

const WORKER = new URL("./testdata/wait_worker.ts", import.meta.url);

let threads;

/**
 * Runs `test` on each wait, with two threads that all tests share, and names the wait that fails.
 */
function each(behaviour, test) {
  it(behaviour, async () => {
    threads ??= await spawnMany(WORKER, 2);
    for (const row of WAITS) {
      try {
        await test(row, ...threads.map((thread) => thread.call));
      } catch (cause) {
        throw new Error(`${row.name}: ${cause.message}`, { cause });
      }
    }
  });
}

/** Starts a blocking wait on another thread. Returns it, in an array, once it has gone to sleep. */
async function asleep(start) {
  const flag = sharedWords(1);
  const waiting = start(flag);
  await Promise.race([waiting, until(() => Atomics.load(flag, 0))]);
  return [waiting];
}

/** A signal that counts its listeners. */
function countingSignal() {
  const controller = new AbortController();
  const { signal } = controller;
  const listeners = new Set();
  signal.addEventListener = (type, listener, options) => {
    listeners.add(listener);
    EventTarget.prototype.addEventListener.call(signal, type, listener, options);
  };
  signal.removeEventListener = (_, listener) => listeners.delete(listener);
  return { controller, signal, listeners };
}

/** A signal of another realm, which is no instance of this realm's class. */
function foreignSignal({ aborted, reason }) {
  return { [Symbol.toStringTag]: "AbortSignal", aborted, reason };
}

describe("every wait", () => {
  each("lets a signal that has fired win, even if it could succeed", async (row, thread) => {
    const [subject, open] = row.create(1);
    await open();
    const before = Deno.inspect(subject);
    const [reason, source] = [new Error("too late"), new CancellationTokenSource()];
    source.cancel();
    const error = await assertRejects(() =>
      row.wait(subject, { signal: AbortSignal.abort(reason) })
    );
    assertStrictEquals(error, reason);
    await rejectsWith("AbortError", row.wait(subject, { signal: source.token }));
    await rejectsWith("AbortError", thread.waitSync(row.name, subject, { signal: source.token }));
    assertEquals(Deno.inspect(subject), before);
    await row.wait(subject, { timeout: 0 });
  });

  each("takes a signal or token in the place of its options", async (row, thread) => {
    const [subject] = row.create(1);
    const [controller, source] = [new AbortController(), new CancellationTokenSource()];
    const [blocked] = await asleep((flag) => thread.sleep(row.name, subject, flag, source.token));
    source.cancel();
    await rejectsWith("AbortError", blocked);
    const waiting = row.wait(subject, controller.signal);
    controller.abort();
    await rejectsWith("AbortError", waiting);
    await rejectsWith("AbortError", row.wait(subject, foreignSignal(controller.signal)));
  });

  each("refuses bad options, and a transaction", async (row, thread) => {
    const [subject] = row.create(1);
    const before = Deno.inspect(subject);
    const refusals = [
      ["RangeError", { timeout: -1 }],
      ["RangeError", { timeout: NaN }],
      ["TypeError", { timeout: "5" }],
      ["TypeError", { signal: {} }],
      ["TypeError", 5],
    ];
    for (const [name, options] of refusals) {
      await rejectsWith(name, row.wait(subject, options));
      await rejectsWith(name, thread.waitSync(row.name, subject, options));
    }
    await assertRejects(() => thread.abortable(row.name, subject), TypeError, "CancellationToken");
    context.transaction = {};
    const inside = row.wait(subject);
    context.transaction = undefined;
    await rejectsWith("InvalidOperationError", inside);
    assertEquals(Deno.inspect(subject), before);
  });

  each("leaves nothing behind when it gives up, and the next is woken", async (row, thread) => {
    const [subject, open] = row.create(2);
    const before = Deno.inspect(subject);
    const { controller, signal, listeners } = countingSignal();
    for (const timeout of [0, 1]) {
      await rejectsWith("TimeoutError", row.wait(subject, { timeout, signal }));
      await rejectsWith("TimeoutError", thread.waitSync(row.name, subject, { timeout }));
    }
    assertEquals([Deno.inspect(subject), listeners.size], [before, 0]);

    const aborted = row.wait(subject, { signal });
    const next = row.wait(subject);
    controller.abort();
    await rejectsWith("AbortError", aborted);
    const [last] = row.oneThread
      ? [row.wait(subject)]
      : await asleep((flag) => thread.sleep(row.name, subject, flag));
    open();
    await Promise.all([next, last]);
    assertEquals(listeners.size, 0);
  });

  it("keeps the process alive while it is pending, and no longer", async () => {
    const program = new URL("./testdata/keep_alive.ts", import.meta.url);
    const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
      args: ["run", "--allow-read", program.href],
      signal: AbortSignal.timeout(60_000),
    }).output();
    assert(success, new TextDecoder().decode(stderr));
    assertEquals(
      new TextDecoder().decode(stdout).trim().split("\n"),
      WAITS.map(({ name }) => name),
    );
  });

  each("sleeps on after a stray wake-up", async (row, thread) => {
    const [subject, open] = row.create(2);
    const [blocked] = await asleep((flag) => thread.sleep(row.name, subject, flag));
    const waits = row.oneThread ? [blocked] : [blocked, row.wait(subject)];
    let settled = 0;
    for (const wait of waits) wait.finally(() => settled++);
    let woken = 0;
    await until(() => row.unordered || (woken += wakeStrays(subject)) >= 6);
    assertEquals(settled, 0);
    open();
    await Promise.all(waits);
  });

  each("never times out early, whatever the wall clock does", async (row, thread) => {
    const [subject] = row.create(1);
    const { error, elapsed } = await thread.watch(row.name, subject, { timeout: 5.5 });
    assert(error.name === "TimeoutError" && elapsed >= 5.5, `${error} after ${elapsed} ms`);
    const now = Date.now;
    const start = performance.now();
    const waiting = rejectsWith("TimeoutError", row.wait(subject, { timeout: 5.5 }));
    Date.now = () => now() + 3_600_000;
    await waiting.finally(() => Date.now = now);
    assert(performance.now() - start >= 5.5);
  });

  each("ends when another thread cancels its token", async (row, thread) => {
    const [[subject], source] = [row.create(1), new CancellationTokenSource()];
    const [blocked] = await asleep((flag) =>
      thread.sleep(row.name, subject, flag, { signal: source.token })
    );
    source.cancel("stop that");
    await assertRejects(() => blocked, DOMException, "stop that");
  });

  each("looks at its token well within 50 ms, and otherwise sleeps", async (row, thread) => {
    const options = { timeout: 60, signal: new CancellationTokenSource().token };
    const [{ sleeps }, calls] = await Promise.all([
      thread.watch(row.name, row.create(1)[0], options),
      atomicCalls(() => rejectsWith("TimeoutError", row.wait(row.create(1)[0], { timeout: 60 }))),
    ]);
    assert(Math.max(...sleeps) <= 25, `it slept for ${sleeps}`);
    assert(sleeps.length <= (row.polls ? 30 : 6), `it slept for ${sleeps}`);
    assert(calls.length <= 150, `the promise form made ${calls.length} atomic calls`);
  });

  each("serves 500 promises in order, with linear work", (row) => assertServesInOrder(row, 500));

  each("lets the event loop turn when that is due, although it need not wait", async (row) => {
    if (row.name === "Condition.wait") return; // It always waits.
    const [subject, open] = row.create(1);
    await open();
    let hasTurned = false;
    nextTurn().then(() => hasTurned = true);
    await row.wait(subject);
    assert(hasTurned);
  });

  each("is not held up by a promise whose thread is blocked", async (row, busy, thread) => {
    if (row.oneThread) return;
    const [[subject, open], flags] = [row.create(2), sharedWords(2)];
    const neglected = busy.neglect(row.name, subject, flags);
    await until(() => Atomics.load(flags, 0));
    const [blocked] = await asleep((flag) => thread.sleep(row.name, subject, flag));
    open();
    await blocked;
    Atomics.store(flags, 1, 1);
    Atomics.notify(flags, 1);
    await neglected;
  });

  each("may block ahead of its own thread's promise", async (row, thread) => {
    const [subject, open] = row.create(2);
    const [both] = await asleep((flag) => thread.overtake(row.name, subject, flag));
    open();
    await both;
  });

  // This comes last, as it ends the shared threads.
  it("ends when its thread is asked to stop", async () => {
    const [thread, other] = threads ?? await spawnMany(WORKER, 2);
    await other.stop({ timeout: 60_000 });
    const subjects = WAITS.map((row) => row.create(2)[0]);
    const [errors] = await asleep((flag) => thread.call.waitForAll(subjects, flag));
    await thread.stop({ timeout: 60_000 });
    assertEquals(await errors, Array(WAITS.length * 2).fill("ThreadStoppedError"));
  });
});
