// Starts the server as `deno task server` does, and drives it with real requests.

import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { request as httpRequest } from "node:http";
import { text } from "node:stream/consumers";
import { CHECKOUT } from "../../testing/folder.ts";
import { until } from "../../testing/support.ts";

const { tasks } = JSON.parse(Deno.readTextFileSync(`${CHECKOUT}/deno.json`));

function command(...flags) {
  const args = [...tasks.server.split(" ").slice(1), ...flags];
  return new Deno.Command(Deno.execPath(), {
    args,
    cwd: CHECKOUT,
    stdout: "piped",
    stderr: "piped",
  });
}

async function start(...flags) {
  const child = command("--port=0", "--threads=3", ...flags).spawn();
  const server = { output: "", hasEnded: false };
  const record = async (stream) => {
    for await (const chunk of stream.pipeThrough(new TextDecoderStream())) server.output += chunk;
  };
  const ended = Promise.all([child.status, record(child.stdout), record(child.stderr)])
    .finally(() => server.hasEnded = true);
  await until(() => server.hasEnded || server.output.includes("Listening"));
  const url = /http:\S+/.exec(server.output)?.[0];
  assert(url, server.output);
  return Object.assign(server, {
    port: new URL(url).port,
    /** Each request has a connection of its own, so that it may reach any thread. */
    send: (path, { client = "test", method = "GET" } = {}) =>
      new Promise((resolve, reject) => {
        const options = { method, headers: { "X-Client": client }, agent: false };
        httpRequest(new URL(path, url), options, (response) => {
          const { statusCode: status, headers } = response;
          resolve(text(response).then((body) => ({ status, headers, body })));
        }).on("error", reject).end();
      }),
    stats: async () => JSON.parse((await server.send("/stats")).body),
    interrupt: async () => (child.kill("SIGINT"), (await ended)[0]),
    async [Symbol.asyncDispose]() {
      if (!server.hasEnded) child.kill("SIGKILL");
      await ended;
    },
  });
}

const times = (length, send) => Promise.all(Array.from({ length }, (_, i) => send(i)));
const threadsOf = (responses) => new Set(responses.map(({ headers }) => headers["x-thread"])).size;

describe("the server", () => {
  it("shares one cache, one limit and one leaderboard among its threads", async () => {
    await using server = await start("--limit=3", "--origin-delay=100");

    const pages = await times(90, (i) => server.send(`/pages/${i % 3}`, { client: `reader ${i}` }));
    assertEquals(threadsOf(pages), 3);
    assertEquals(new Set(pages.map(({ body }) => body)).size, 3);
    assertEquals(await server.stats(), {
      pageRequests: 90,
      hits: 87,
      misses: 3,
      evictions: 0,
      loads: 3,
    });

    const began = performance.now();
    const flood = await times(60, () => server.send("/leaderboard", { client: "greedy" }));
    const refused = flood.filter(({ status }) => status === 429);
    // The client gains a permit every 20 seconds, which a very slow machine could take.
    const gained = Math.floor((performance.now() - began) / 20_000);
    assert(refused.length <= 57 && refused.length >= 57 - gained, `${refused.length} were refused`);
    assertEquals(threadsOf(refused), 3);
    assert(
      refused.every(({ headers }) => headers["retry-after"] >= 1 && headers["retry-after"] <= 20),
    );

    const post = (path, client) => server.send(path, { method: "POST", client });
    await times(60, (i) => post(`/scores/p${i % 3}?points=${1 + i % 3 % 2}`, `player ${i}`));
    assertEquals((await post("/scores/p0?points=NaN")).status, 400);
    assertEquals((await server.send("/scores/p0")).status, 404);
    assertEquals(JSON.parse((await server.send("/leaderboard")).body), [
      { player: "p1", score: 40 },
      { player: "p0", score: 20 },
      { player: "p2", score: 20 },
    ]);

    const second = await command(`--port=${server.port}`).output();
    assertEquals(second.code, 1);
    assertMatch(new TextDecoder().decode(second.stderr), /Cannot listen on port/);
  });

  it("answers the requests in flight at Ctrl-C, and then exits", async () => {
    await using server = await start("--origin-delay=1500");
    // Most of these wait for a load on another thread.
    const inFlight = times(60, (i) => server.send(`/pages/${i % 2}`));
    await until(async () => (await server.stats()).pageRequests === 60);
    const { code } = await server.interrupt(), responses = await inFlight;
    assertEquals(responses.map(({ status }) => status), Array(60).fill(200));
    assertEquals([code, threadsOf(responses)], [0, 3]);
    assertMatch(server.output, /^Listening.*\nFinishing.*\nStopped.* 58 hits and 2 misses\n$/);
    await assertRejects(() => server.send("/stats"), Error, "ECONNREFUSED");
  });
});
