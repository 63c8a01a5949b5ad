import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { once } from "node:events";
import { Worker as NodeWorker } from "node:worker_threads";
import { rejectsWith, sharedWords, until } from "../../testing/support.ts";
import { declareDead, registerThread, self } from "../internal/shared/thread_registry.ts";
import { AbandonedError, AtomicInt32, DeadlockError, Mutex, spawn } from "../mod.ts";

const file = (name) => new URL(`../testdata/${name}.ts`, import.meta.url);
const WORKER = file("life_worker");
const KINDS = { "Web Worker": WORKER, "Node worker": () => new NodeWorker(WORKER) };
const PATIENT = { timeout: 60_000 };

for (const [kind, entry] of Object.entries(KINDS)) {
  describe(`a ${kind}`, () => {
    for (const how of ["process.exit", "Deno.exit", "close", "throw", "reject"]) {
      it(`tells a blocked spawner that it ended by ${how}`, async () => {
        const [mutex, words] = [new Mutex(), sharedWords(2)];
        const thread = await spawn(entry, { name: "leaver" });
        thread.call.end(how, mutex, words).catch(() => {});
        while (!mutex.isLocked);
        assertThrows(() => mutex.lockSync(PATIENT), AbandonedError, "leaver");
        const crashes = how === "throw" || how === "reject";
        assertEquals((await thread.exited).reason, crashes ? "crashed" : "exited");
        assertEquals(words[0], crashes ? 1 : 0);
        if (how === "process.exit") assertEquals(words[1], 1);
      });
    }

    for (const how of ["process.exit", "Deno.exit", "close"]) {
      it(`uses no shared object after it has ended by ${how}`, async () => {
        const [counter, thread] = [new AtomicInt32(), await spawn(entry)];
        await rejectsWith("ThreadExitError", thread.call.endBeforeCallbacks(how, counter));
        assertEquals(await thread.exited, { reason: "exited" });
        assertEquals(counter.load(), 0);
      });
    }

    it("lives on after errors that its own listeners handle", async () => {
      await using thread = await spawn(entry);
      if (kind === "Web Worker") {
        await thread.call.handle("throw", "error");
        await thread.call.handle("reject", "unhandledrejection");
      }
      await thread.call.handle("throw", "uncaughtException");
      await thread.call.handle("reject", "unhandledRejection");
      await thread.call.handle("reject", "uncaughtException");
      assertEquals(await thread.call.double(2), 4);
    });
  });
}

describe("a Node worker on Deno", () => {
  it("keeps its lock after kill for as long as it runs", async () => {
    const [mutex, words, thread] = [new Mutex(), sharedWords(2), await spawn(KINDS["Node worker"])];
    thread.call.hold(mutex, words).catch(() => {});
    await until(() => Atomics.load(words, 0));
    thread.kill();
    await rejectsWith("TimeoutError", mutex.lock({ timeout: 300 }));
    Atomics.store(words, 1, 1);
    assertEquals(await thread.exited, { reason: "killed" });
    assert(mutex.recover());
  });

  it("may be made before spawn is called", async () => {
    const worker = new NodeWorker(WORKER);
    await using thread = await spawn(() => worker);
    assertEquals(await thread.call.double(2), 4);
  });
});

describe("a killed thread that runs on", () => {
  it("lets the process exit once it is unreferenced", async () => {
    const args = ["run", "-A", "--no-check", file("unref_program").href];
    const signal = AbortSignal.timeout(PATIENT.timeout);
    assert((await new Deno.Command(Deno.execPath(), { args, signal }).output()).success);
  });
});

describe("a worker that Interlock did not start", () => {
  it("posts nothing for expose, leaves its port alone, and can end", async () => {
    const web = new Worker(file("foreign_worker"), { type: "module" });
    const node = new NodeWorker(file("foreign_worker"));
    const [[event], [message]] = await Promise.all([
      once(web, "message"),
      once(node, "message"),
      once(node, "exit"),
    ]);
    web.terminate();
    assertEquals([event.data, message], [[1, 2], [1, 2, 0]]);
  });
});

describe("a worker that is busy before expose", () => {
  it("owns the locks that it took, and shares deaths with the threads that it spawned", async () => {
    const [early, other] = await Promise.all([spawn(file("early_worker")), spawn(WORKER)]);
    await assertRejects(() => early.call.relock(), DeadlockError);

    const othersLock = new Mutex();
    await other.call.end("close", othersLock, sharedWords(2)).catch(() => {});
    await assertRejects(() => early.call.helper("lockSync", othersLock), AbandonedError);

    const helpersLock = new Mutex();
    await early.call.helper("lockSync", helpersLock);
    await rejectsWith("ThreadExitError", early.call.helper("close"));
    await assertRejects(() => helpersLock.lock(PATIENT), AbandonedError);

    const earlyLock = await early.call.mutex();
    await rejectsWith("ThreadExitError", early.call.close());
    await assertRejects(() => earlyLock.lock(PATIENT), AbandonedError);
  });
});

describe("ids", () => {
  it("differ between threads whose random numbers and clocks agree", async () => {
    const args = ["run", "-A", "--no-check", "--seed=1", file("seeded_program").href];
    const { stdout } = await new Deno.Command(Deno.execPath(), { args }).output();
    assertEquals(new Set(JSON.parse(new TextDecoder().decode(stdout))).size, 6);
  });

  it("are granted as wanted, unless a live or dead thread has them", () => {
    const wanted = self.id ^ 0x5555;
    assertEquals(registerThread(wanted).id, wanted);
    const second = registerThread(wanted).id;
    declareDead(wanted, "gone");
    const ids = [self.id, wanted, second, registerThread(wanted).id, registerThread(self.id).id];
    assertEquals(new Set(ids).size, ids.length);
  });
});
