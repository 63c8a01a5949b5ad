import { assert, assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { until } from "../testing/support.ts";
import { CancellationToken, CancellationTokenSource, spawn } from "./mod.ts";

/** Resolves once the object that `make` returns, and all that it dropped, is collected. */
async function collected(make) {
  const ref = new WeakRef(make());
  await until(() => (gc(), ref.deref() === undefined));
}

describe("a token's signal", () => {
  it("is freed once no one can cancel the token", async () => {
    await collected(() => new CancellationTokenSource().token.signal);
    await collected(() => new CancellationToken().signal);
    await collected(() => {
      const source = new CancellationTokenSource();
      source.cancelAfter(Infinity);
      return CancellationToken.from(structuredClone(source.token)).signal;
    });
  });

  it("is one for all arrivals of a token on another thread, and is freed there too", async () => {
    await using thread = await spawn(new URL("./testdata/thread_worker.ts", import.meta.url));
    const sources = [new CancellationTokenSource()];
    for (let i = 0; i < 3; i++) await thread.call.listen(sources[0].token);
    assertEquals(await thread.call.signalsLeft(), 1);
    sources.pop();
    await until(async () => (gc(), await thread.call.signalsLeft() === 0));
  });

  it("still fires after its source is collected, for a copy of that or a deadline", async () => {
    let copy, signal, timed;
    await collected(() => {
      const source = new CancellationTokenSource();
      copy = structuredClone(source);
      signal = source.token.signal;
      return source.token;
    });
    await collected(() => {
      const source = new CancellationTokenSource();
      source.cancelAfter(500);
      timed = source.token.signal;
      return source.token;
    });
    await until(() => timed.aborted);
    assert(!signal.aborted);
    CancellationTokenSource.from(copy).cancel();
    await until(() => signal.aborted);
  });
});
