import { assert, assertEquals, assertInstanceOf, assertRejects } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { format } from "node:util";
import { runInNewContext } from "node:vm";
import { Mutex, spawn } from "../mod.ts";
import { remoteApi } from "./thread.ts";

const start = () => spawn(new URL("../testdata/thread_worker.ts", import.meta.url));

async function importSecondCopy() {
  const folder = mkdtempSync(join(tmpdir(), "interlock-"));
  try {
    cpSync(new URL("..", import.meta.url), folder, { recursive: true });
    return await import(pathToFileURL(join(folder, "mod.ts")).href);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

describe("hand-off", () => {
  it("finds live objects and errors in another realm's containers", async () => {
    await using thread = await start();
    const source = `({ map: new Map([[1, new Set([mutex])]]), list: [
      Object.assign(new RangeError("far"), { code: 7 })] })`;
    const { map, list } = await thread.call.echo(runInNewContext(source, { mutex: new Mutex() }));
    assertInstanceOf([...map.get(1)][0], Mutex);
    assertInstanceOf(list[0], RangeError);
    assertEquals(list[0].code, 7);
  });

  it("attaches a second copy's objects, and refuses the first release's", async () => {
    const copy = await importSecondCopy();
    await using thread = await start();
    const source = new copy.CancellationTokenSource();
    await thread.call.cancel(source, "through the other copy");
    assert(source.token.isCancellationRequested);
    assertEquals(
      (await thread.call.echo(new copy.DeadlockError())).constructor.name,
      "DeadlockError",
    );
    const older = new class {
      handle = new Mutex().handle;
    }();
    await assertRejects(() => thread.call.echo(older), TypeError, "another release");
  });

  it("drops from an error only what cannot be copied, thrown or not", async () => {
    await using thread = await start();
    const response = {
      status: 429,
      retry() {},
      mutex: new Mutex(),
      memory: new SharedArrayBuffer(4),
    };
    response.self = response;
    const error = Object.assign(new Error("refused"), { response });
    const copies = [await thread.call.echo(error), await thread.call.fail(error).catch((e) => e)];
    for (const { response } of copies) {
      assertEquals(Object.keys(response), ["status", "mutex", "memory", "self"]);
      assertInstanceOf(response.mutex, Mutex);
      assert(response.self === response);
    }
  });
});

describe("a thread's call", () => {
  function recording(names) {
    const calls = [];
    return { calls, call: remoteApi({ name: "one", names, call: (name) => calls.push(name) }) };
  }

  it("makes no remote call for tools that probe it", async () => {
    const { call, calls } = recording(["work"]);
    assertEquals(JSON.stringify({ call }), '{"call":{}}');
    assert(`${call}`.includes("one") && format("%s %o %j", call, call, call));
    assert(await Promise.resolve(call) === call);
    for (const name of ["asymmetricMatch", "$$typeof", "__v_raw", "_isMockFunction", "nodeType"]) {
      assertEquals(call[name], undefined);
    }
    call.toString();
    call.valueOf();
    assertEquals(calls, []);
  });

  it("calls a function that the worker has under such a name, or adds later", () => {
    const { call, calls } = recording(["inspect", "_private"]);
    for (const name of ["inspect", "_private", "later"]) call[name]();
    assertEquals(calls, ["inspect", "_private", "later"]);
  });
});
