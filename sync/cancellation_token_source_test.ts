import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { rejectsWith, until } from "../testing/support.ts";
import { CancellationToken, CancellationTokenSource, Mutex, spawn } from "./mod.ts";

const WORKER = new URL("./testdata/thread_worker.ts", import.meta.url);
const elsewhere = (token) => CancellationToken.from(structuredClone(token));

describe("CancellationTokenSource", () => {
  it("ends waits on other threads with the first message", async () => {
    await using thread = await spawn(WORKER);
    const [mutex, source] = [new Mutex(), new CancellationTokenSource()];
    using _held = mutex.lockSync();
    const waits = [
      thread.call.lock(mutex, source.token),
      thread.call.lockSync(mutex, source.token),
    ];
    source.cancel("first\nline");
    source.cancel("second");
    for (const error of await Promise.all(waits.map((wait) => rejectsWith("AbortError", wait)))) {
      assertEquals(error.message, "first\nline");
    }
  });

  it("aborts the token's signal, at once here and soon from another thread", async () => {
    const [near, far] = [new CancellationTokenSource(), new CancellationTokenSource()];
    const signals = [near.token.signal, far.token.signal];
    near.cancel();
    assert(signals[0].aborted);
    await using thread = await spawn(WORKER);
    await thread.call.cancel(far, "from afar");
    await until(() => signals[1].aborted);
    assertEquals(signals[1].reason.message, "from afar");
  });

  it("expires while this thread is blocked, and never early", async () => {
    await using thread = await spawn(WORKER);
    const [mutex, source] = [new Mutex(), new CancellationTokenSource()];
    await thread.call.lockSync(mutex);
    const start = performance.now();
    source.cancelAfter(30);
    assertEquals(assertThrows(() => mutex.lockSync({ signal: source.token })).name, "TimeoutError");
    assert(performance.now() - start >= 29.99);
  });

  it("moves a deadline, but not one that has passed", async () => {
    const source = new CancellationTokenSource();
    const { signal } = elsewhere(source.token);
    source.cancelAfter(1e9);
    assert(!source.token.isCancellationRequested);
    source.cancelAfter(5);
    await until(() => signal.aborted);
    source.cancelAfter(Infinity);
    assert(source.token.isCancellationRequested);
  });

  it("follows a signal or token, with its reason, until it is disposed", async () => {
    const controller = new AbortController();
    const child = new CancellationTokenSource({ signal: controller.signal });
    const grandchild = new CancellationTokenSource({ signal: child.token });
    const disposed = new CancellationTokenSource({ signal: controller.signal });
    disposed[Symbol.dispose]();
    const reason = new RangeError("why");
    controller.abort(reason);
    assert(await assertRejects(() => new Mutex().lock({ signal: grandchild.token })) === reason);
    assertThrows(() => elsewhere(child.token).throwIfCancellationRequested(), RangeError, "why");
    assert(
      new CancellationTokenSource({ signal: controller.signal }).token.isCancellationRequested,
    );
    assert(!disposed.token.isCancellationRequested);
  });

  it("refuses bad arguments", () => {
    assertThrows(() => new CancellationTokenSource({ signal: {} }), TypeError, "signal");
    assertThrows(() => new CancellationTokenSource().cancelAfter(-1), RangeError);
    assertThrows(() => new CancellationTokenSource().cancel(5), TypeError, "message");
  });
});
