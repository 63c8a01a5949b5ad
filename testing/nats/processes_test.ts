import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { until } from "../support.ts";
import { startBroker } from "./broker.ts";

function deno(script: string, ...args: string[]): Deno.Command {
  const path = fileURLToPath(import.meta.resolve(script));
  return new Deno.Command(Deno.execPath(), { args: ["run", "-A", path, ...args] });
}

describe("processes that share a stream", () => {
  it("process all of 10,000 messages although one is killed midway", async () => {
    await using broker = await startBroker(10_000, { ackWait: 1500 });
    const [first, second] = [`${broker.folder}/first`, `${broker.folder}/second`];
    const start = (file: string, stallAfter: number) =>
      deno("./testdata/consumer_process.ts", broker.address, file, String(stallAfter)).spawn();
    const numbersIn = (file: string) => Deno.readTextFileSync(file).trimEnd().split("\n");

    await using victim = start(first, 4000);
    await until(() => existsSync(`${first}.stalled`));
    await using _survivor = start(second, Infinity);
    await until(() => existsSync(second));
    assert(await broker.unacknowledged() > 0);
    victim.kill("SIGKILL");
    await until(async () => await broker.unacknowledged() === 0);

    const seen = new Set([...numbersIn(first), ...numbersIn(second)].map(Number));
    assertEquals(seen, new Set(Array(10_000).keys()));
  });
});

describe("the JetStream example", () => {
  it("checks its own result, and exits", async () => {
    await using broker = await startBroker(0);
    const example = deno("../../examples/jetstream_worker/main.ts", broker.address);
    const { success, stdout, stderr } = await example.output();
    assert(success, new TextDecoder().decode(stderr));
    assertStringIncludes(new TextDecoder().decode(stdout), "1000 of them here");
    assertStringIncludes(new TextDecoder().decode(stdout), 'dead letter: "RangeError');
  });
});
