// Compares a shared collection with the usual alternative: plain data that one thread owns, and
// that the others reach by posting a request and awaiting the reply.

import { transfer } from "@interlock/sync";
import { type Case, compare, threads, together } from "./harness/mod.ts";
import type { api } from "./workers/owner_thread.ts";

const TEAMS = [1, 2, 8];
const MOST = Math.max(...TEAMS);

/** The same work on a shared object and on plain data. Each thread counts `i` up from 0. */
export interface Workload<Shared = unknown, Plain = unknown, Reply = unknown> {
  /** Makes the shared object, once for each number of threads. */
  shared(): Shared;
  /** Makes the owner's data, likewise. */
  plain(): Plain;
  /** Does one operation. */
  onShared(shared: Shared, i: number, thread: number): Reply;
  /** Does the same on the owner's thread, for one message each way. */
  onPlain(plain: Plain, i: number, thread: number): Reply;
  /** Checks what either gave, on the thread that asked. */
  isRight(reply: Reply, i: number, thread: number): boolean;
}

/** Infers a workload's types. */
export function workload<Shared, Plain, Reply>(it: Workload<Shared, Plain, Reply>): Workload {
  return it;
}

/** A file of `bench/workers/` whose default export has workloads by name. */
export async function loadWorkloads(file: string): Promise<Record<string, Workload>> {
  return (await import(new URL(`./workers/${file}`, import.meta.url).href)).default;
}

/** The cases for each workload of `file`, on 1, 2 and 8 threads. */
export async function besideOwnerThread(file: string): Promise<Case[]> {
  return Object.entries(await loadWorkloads(file)).flatMap(([name, { shared }]) =>
    TEAMS.map((size) =>
      compare(`${name}, ${size} ${size === 1 ? "thread" : "threads"}`, {
        step: size,
        expected: (count) => count,
        async setup({ defer }) {
          const [owner, ...others] = await threads<typeof api>("owner_thread.ts", 1 + MOST);
          const team = others.slice(0, size), subject = shared();
          const channels = team.map(() => new MessageChannel());
          const moved = (port: MessagePort) => transfer(port, [port]);
          await together([
            owner.own(file, name, channels.map(({ port1 }) => moved(port1))),
            ...team.map((each, i) => each.join(file, name, i, moved(channels[i].port2))),
          ]);
          defer(() => together([owner, ...team].map((each) => each.leave())));
          const sum = (counts: number[]) => counts.reduce((a, b) => a + b);
          return [{
            name: "shared",
            run: (count, timer) =>
              timer.together(team.map((each) => each.work(subject, count / size))).then(sum),
          }, {
            name: "an owner thread",
            target: 10,
            run: (count, timer) =>
              timer.together(team.map((each) => each.ask(count / size))).then(sum),
          }];
        },
      })
    )
  );
}
