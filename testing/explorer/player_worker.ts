// The entry of threads 1 and up. A message brings a whole batch of schedules, since a message for
// each would cost more than running it.

import "./globals.ts";
import { loadClasses } from "@interlock/sync/internal";
import { At, Board } from "./board.ts";
import { type Account, Player, type PlayOptions, type Stage } from "./player.ts";
import { loadScenarios, plan } from "./scenario.ts";

/** Schedules with consecutive seeds. */
export interface Batch extends PlayOptions {
  board: SharedArrayBuffer;
  registry: SharedArrayBuffer;
  url: string;
  name: string;
  firstSeed: number;
  stages: Stage[];
}

let player: Player | undefined;

async function playBatch(batch: Batch): Promise<(Account | undefined)[]> {
  const thread = Number(self.name);
  const scenario = (await loadScenarios(batch.url)).get(batch.name)!;
  for (const { parcel } of batch.stages) await loadClasses(parcel);
  player ??= new Player(new Board(batch.board), thread, batch.registry);
  const accounts = Array<Account | undefined>(batch.stages.length).fill(undefined);
  player.scheduler.awaitBaton();
  for (let index; (index = player.scheduler.enter()) >= 0;) {
    const calls = plan(scenario, batch.firstSeed + index)[thread];
    accounts[index] = await player.play(calls, batch.stages[index], batch);
  }
  return accounts;
}

addEventListener("message", ({ data }) => {
  playBatch(data).then((accounts) => postMessage(accounts)).catch((error) => {
    // The director is blocked, waiting for the baton, so only the main thread can be told.
    console.error(`T${self.name} cannot go on:`, error);
    new Board(data.board).state[At.Broken] = 1;
  });
});
