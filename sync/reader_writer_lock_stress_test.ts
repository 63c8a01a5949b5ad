import { assert, assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { sharedWords } from "../testing/support.ts";
import { ReaderWriterLock } from "./mod.ts";
import { inCrowd } from "./testdata/support.ts";

describe("ReaderWriterLock", () => {
  it("shows no reader half a write, whichever way a crowd writes", async () => {
    const [lock, table] = [new ReaderWriterLock(), sharedWords(16)];
    const writes = await inCrowd((call, { sync }) =>
      call.readAndWrite(lock, table, { rounds: 4000, sync })
    );
    assertEquals([...table], Array(16).fill(writes.reduce((a, b) => a + b)));
    assert(lock.tryWrite());
  });
});
