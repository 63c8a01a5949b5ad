import { assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { AtomicInt32, InvalidOperationError, SemaphoreSlim } from "./mod.ts";
import { CROWD, inCrowd } from "./testdata/support.ts";

describe("SemaphoreSlim", () => {
  it("lets no more in than it has permits", async () => {
    const [semaphore, inside] = [new SemaphoreSlim(2, 2), new AtomicInt32()];
    await inCrowd((call, { sync }) =>
      call.occupy(semaphore, inside, { limit: 2, rounds: 20_000, sync })
    );
    assertEquals(semaphore.currentCount, 2);
  });

  it("wakes a waiter for each permit, whichever thread releases it", async () => {
    const [request, reply] = [new SemaphoreSlim(0), new SemaphoreSlim(0)];
    await inCrowd(
      (call, { sync }) => call.answer(request, reply, { rounds: 300, sync }),
      async () => {
        for (let i = 0; i < CROWD * 100; i++) {
          request.release(3);
          await Promise.all([reply.wait(), reply.wait(), reply.wait()]);
        }
      },
    );
    assertEquals([request.currentCount, reply.currentCount], [0, 0]);
  });

  it("gives the previous count, and releases nothing past the maximum", () => {
    const semaphore = new SemaphoreSlim(1, 4);
    assertEquals(semaphore.release(), 1);
    assertThrows(() => semaphore.release(3), InvalidOperationError, "the count is 2 of at most 4");
    assertEquals([semaphore.release(2), semaphore.currentCount], [2, 4]);
  });

  it("is right through a view that last saw another count", () => {
    const semaphore = new SemaphoreSlim(0, 1);
    const other = SemaphoreSlim.from(structuredClone(semaphore));
    semaphore.release();
    assertEquals([other.tryWait(), semaphore.tryWait(), other.release()], [true, false, 0]);
    assertEquals([semaphore.tryWait(), other.release()], [true, 0]);
  });

  it("counts up to 2^31 - 1", () => {
    const semaphore = new SemaphoreSlim(0);
    semaphore.release(2 ** 31 - 1);
    assertThrows(() => semaphore.release(), InvalidOperationError);
    using _permit = semaphore.tryAcquire();
    assertEquals(semaphore.currentCount, 2 ** 31 - 2);
    assertEquals(new SemaphoreSlim(2 ** 31 - 1).currentCount, 2 ** 31 - 1);
  });

  it("refuses bad counts", () => {
    for (const args of [[-1], [2, 1], [0, 0], [0.5], [2 ** 31]]) {
      assertThrows(() => new SemaphoreSlim(...args), RangeError);
    }
    assertThrows(() => new SemaphoreSlim(), TypeError);
    assertThrows(() => new SemaphoreSlim(0).release(0), RangeError);
  });
});
