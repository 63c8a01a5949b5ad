import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { rejectsWith, sharedWords, until } from "../testing/support.ts";
import { deferred } from "./internal/deferred.ts";
import { wordsOf } from "./internal/shared/shared.ts";
import { AbandonedError, Barrier, DeadlockError, InvalidOperationError, spawn } from "./mod.ts";
import { CROWD, die, inCrowd, isPending, WORKER } from "./testdata/support.ts";

const FAIL = { onLastArrival: () => BigInt(0.5) };

describe("Barrier", () => {
  it("keeps a crowd in step, with one leader in each phase", async () => {
    const [barrier, words] = [new Barrier(CROWD), sharedWords(CROWD + 1)];
    const led = await inCrowd((call, who) => call.march(barrier, words, { ...who, rounds: 1000 }));
    assertEquals([led.reduce((a, b) => a + b), barrier.currentPhase], [1000, 1000]);
  });

  it("withdraws an arrival that timed out", async () => {
    const barrier = new Barrier(2);
    await rejectsWith("TimeoutError", barrier.signalAndWait({ timeout: 1 }));
    assertThrows(() => barrier.signalAndWaitSync({ timeout: 0 }), DOMException);
    const waiting = barrier.signalAndWait();
    assertEquals(barrier.signalAndWaitSync(), { phase: 0, isLeader: true });
    assertEquals(await waiting, { phase: 0, isLeader: false });
  });

  it("lets no one leave or join during onLastArrival, even on a time-out", async () => {
    const [barrier, action] = [new Barrier(2), deferred()];
    const first = barrier.signalAndWait({ timeout: 1 });
    const last = barrier.signalAndWait({ onLastArrival: () => action.promise });
    const late = [barrier.signalAndWait(), barrier.signalAndWait()];
    assertThrows(() => barrier.signalAndWaitSync(), DeadlockError);
    assert(await isPending(Promise.race([first, last, ...late])));
    action.resolve();
    const results = await Promise.all([first, last, ...late]);
    assertEquals(results.map(({ phase }) => phase), [0, 0, 1, 1]);
  });

  it("ends the phase and tells every thread when onLastArrival throws", async () => {
    const barrier = new Barrier(2);
    await using thread = await spawn(WORKER);
    const waiting = thread.call.invoke(barrier, "signalAndWaitSync");
    await until(() => Deno.inspect(barrier).includes("arrived: 1"));
    const errors = await Promise.all(
      [waiting, barrier.signalAndWait(FAIL)].map((call) =>
        assertRejects(() => call, InvalidOperationError, "phase 0")
      ),
    );
    assert(
      errors.every(({ cause }) => cause instanceof RangeError && cause.message.includes("0.5")),
    );
    const next = await Promise.all([barrier.signalAndWait(), barrier.signalAndWait()]);
    assertEquals(next.map(({ phase }) => phase), [1, 1]);
  });

  it("tells a waiter that wakes phases later how its own ended", async () => {
    for (const [fails, later] of [[true, 3], [false, 3], [true, 40]]) {
      const barrier = new Barrier(2);
      const slow = barrier.signalAndWait();
      if (fails) assertThrows(() => barrier.signalAndWaitSync(FAIL));
      else barrier.signalAndWaitSync();
      barrier.removeParticipants(1);
      for (let i = 0; i < later; i++) assertThrows(() => barrier.signalAndWaitSync(FAIL));
      if (fails) await assertRejects(() => slow, InvalidOperationError);
      else assertEquals((await slow).phase, 0);
    }
  });

  it("fails the phase when a blocking call's onLastArrival returns a promise", () => {
    const barrier = new Barrier(1);
    const error = assertThrows(() => barrier.signalAndWaitSync({ onLastArrival: async () => {} }));
    assertEquals([error.cause.name, barrier.currentPhase], ["TypeError", 1]);
  });

  it("fails the phase when its leader dies in onLastArrival", async () => {
    const barrier = new Barrier(2);
    const leader = await spawn(WORKER);
    const waiting = assertRejects(() => barrier.signalAndWait(), InvalidOperationError);
    await Promise.all([assertRejects(() => leader.call.leadForEver(barrier)), die(leader)]);
    assert((await waiting).cause instanceof AbandonedError);
  });

  it("ends the phase, with one leader, when the last missing participant is removed", async () => {
    const phases = [];
    for (const options of [{}, { onLastArrival: (phase) => phases.push(phase) }]) {
      const barrier = new Barrier(4);
      const waiting = Promise.all([barrier.signalAndWait(options), barrier.signalAndWait(options)]);
      assertThrows(() => barrier.removeParticipants(3), InvalidOperationError, "2 have arrived");
      barrier.removeParticipants(2);
      assertEquals((await waiting).filter(({ isLeader }) => isLeader).length, 1);
      assertEquals([barrier.currentPhase, barrier.participantCount], [1, 2]);
    }
    assertEquals(phases, [0]);
  });

  it("waits for added participants from the phase that it names", async () => {
    const barrier = new Barrier(1);
    barrier.signalAndWaitSync({ onLastArrival: () => assertEquals(barrier.addParticipants(1), 1) });
    const waiting = [barrier.signalAndWait()];
    assertEquals(barrier.addParticipants(1), 1);
    waiting.push(barrier.signalAndWait());
    assert(await isPending(Promise.race(waiting)));
    await Promise.all([...waiting, barrier.signalAndWait()]);
  });

  it("counts phases past 2^31 and 2^32", async () => {
    for (const edge of [2 ** 31, 2 ** 32]) {
      const barrier = new Barrier(2);
      const { buffer, byteOffset } = wordsOf(barrier);
      new Float64Array(buffer, byteOffset + 32, 1)[0] = edge - 1;
      for (let phase = edge - 1; phase <= edge + 1; phase++) {
        const results = await Promise.all([barrier.signalAndWait(), barrier.signalAndWait()]);
        assertEquals(results.map((result) => result.phase), [phase, phase]);
      }
    }
  });

  it("refuses misuse, and stays as it was", async () => {
    const barrier = new Barrier(0);
    await assertRejects(() => barrier.signalAndWait(), InvalidOperationError, "no participants");
    assertThrows(() => barrier.removeParticipants(1), InvalidOperationError);
    assertThrows(() => barrier.addParticipants(0), RangeError);
    barrier.addParticipants(2 ** 31 - 1);
    assertThrows(() => barrier.addParticipants(1), InvalidOperationError);
    await assertRejects(() => barrier.signalAndWait({ onLastArrival: 1 }), TypeError);
    barrier.removeParticipants(2 ** 31 - 1);
    assertThrows(() => new Barrier(-1), RangeError);
    assertEquals([barrier.currentPhase, barrier.participantCount], [0, 0]);
  });

  it("refuses a promise wait inside onLastArrival, and lets another task's wait queue", async () => {
    const barrier = new Barrier(1);
    const onLastArrival = () => Barrier.from(barrier).signalAndWait();
    const { cause } = await assertRejects(() => barrier.signalAndWait({ onLastArrival }));
    assertEquals(cause.name, "DeadlockError");
    const passes = [
      barrier.signalAndWait({ onLastArrival: async () => {} }),
      barrier.signalAndWait(),
    ];
    assertEquals((await Promise.all(passes)).map(({ phase }) => phase), [1, 2]);
  });
});
