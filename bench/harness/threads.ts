import type { Thread } from "@interlock/sync";
import type { Runner } from "./worker.ts";

/** A call that a thread has yet to make. */
export interface Job<T = unknown> {
  thread: Thread<Runner>;
  name: string;
  args: unknown[];
  /** Never set: it carries the type. */
  result?: T;
}

/** A thread's functions, each of which gives a job for `together` instead of running. */
export type Member<Api> = {
  [Name in keyof Api]: Api[Name] extends (...args: infer Args) => infer T
    ? (...args: Args) => Job<Awaited<T>>
    : never;
};

export type Results<Jobs> = {
  -readonly [I in keyof Jobs]: Jobs[I] extends Job<infer T> ? T : never;
};

const running = new Map<string, Thread<Runner>[]>();

/** Gives `count` threads that run `file` of `bench/workers/`. A suite's cases share them. */
export async function threads<Api>(file: string, count: number): Promise<Member<Api>[]> {
  const { spawn } = await import("@interlock/sync");
  const team = running.get(file) ?? [];
  running.set(file, team);
  const entry = new URL(`../workers/${file}`, import.meta.url);
  while (team.length < count) team.push(await spawn<Runner>(entry));
  return team.slice(0, count).map((thread) =>
    new Proxy({} as Member<Api>, {
      get: (_, name: string) => (...args: unknown[]): Job => ({ thread, name, args }),
    })
  );
}

/** Hands each job to its thread, and gives the function that starts them all at once. */
export async function prepare<const Jobs extends readonly Job[]>(
  jobs: Jobs,
): Promise<() => Promise<Results<Jobs>>> {
  if (new Set(jobs.map((job) => job.thread)).size < jobs.length) {
    throw new RangeError("Cannot start the jobs together: two of them are for one thread");
  }
  const absent = new Int32Array(new SharedArrayBuffer(4)).fill(jobs.length);
  await Promise.all(jobs.map(({ thread, name, args }) => thread.call.prepare(absent, name, args)));
  return () => Promise.all(jobs.map(({ thread }) => thread.call.start())) as Promise<Results<Jobs>>;
}

/** Runs the jobs, each on its own thread and from a common start, and gives their results. */
export async function together<const Jobs extends readonly Job[]>(
  jobs: Jobs,
): Promise<Results<Jobs>> {
  return (await prepare(jobs))();
}
