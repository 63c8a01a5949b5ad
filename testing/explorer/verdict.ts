// Judges a schedule by what its threads saw, and puts that into words.

import { type Call, CUT_SHORT, type Death, isLinearizable } from "./linearizability.ts";
import { show } from "./plain.ts";
import type { ThreadRecord } from "./runner.ts";
import type { PlannedCall } from "./scenario.ts";
import { LIVELOCK_STEPS } from "./scheduler.ts";

/** All that is known of a schedule that has run. */
export interface Run {
  seed: number;
  calls: PlannedCall[][];
  /** For each thread that took part. */
  records: (ThreadRecord | undefined)[];
  initial: unknown;
  death: Death | undefined;
  livelock: boolean;
}

const MEANINGS = {
  "wrong result": "no order of these calls returns these results in the model",
  "stuck": "a deadlock or lost wake-up: a call sleeps for ever, although the model lets it go on",
  "livelock": `no call returned in ${LIVELOCK_STEPS} steps`,
  "fault": "something went wrong outside any call",
};

/** What can be wrong with a schedule. */
export type Problem = keyof typeof MEANINGS;

type NamedCall = Call & { name: string; error: string | undefined };

function historyOf({ calls, records, death }: Run): NamedCall[] {
  const history: NamedCall[] = [];
  records.forEach((record, thread) =>
    record?.outcomes.forEach(([start, end, result, error], index) => {
      const { name, argument, operation: { model } } = calls[thread][index];
      const stuck = end === Infinity && thread !== death?.thread;
      // What a call held between its steps may be released after it has thrown.
      if (result === CUT_SHORT && Array.isArray(model)) end = Infinity;
      history.push({ thread, name, argument, model, start, end, result, error, stuck });
    })
  );
  return history;
}

/** What is wrong with the schedule, if anything. */
export function judge(run: Run): Problem | undefined {
  if (run.livelock) return "livelock";
  if (run.records.some((record) => record?.fault)) return "fault";
  const history = historyOf(run);
  if (isLinearizable(history, run.initial, run.death)) return undefined;
  const excused = history.map((call) => ({ ...call, stuck: false }));
  return isLinearizable(excused, run.initial, run.death) ? "stuck" : "wrong result";
}

/** Whether the schedule's victim was killed inside a call. */
export function killedInCall({ records, death }: Run): boolean {
  return death !== undefined &&
    records[death.thread]!.outcomes.some(([, end]) => end === Infinity);
}

function describeCall(call: NamedCall): string {
  const { thread, name, argument, start, end, result, error, stuck } = call;
  const span = `${start}-${end === Infinity ? "" : end}`.padEnd(10);
  const fate = end !== Infinity || result === CUT_SHORT
    ? `= ${show(result)}`
    : stuck
    ? "never returns"
    : "is killed";
  const given = argument === undefined ? "" : show(argument);
  return `${span} T${thread} ${name}(${given}) ${fate}${error ? ` (${error})` : ""}`;
}

/** The problem, and each call with the events at which it began and ended. */
export function summarise(run: Run, problem: Problem | undefined): string[] {
  const { records, death } = run;
  return [
    problem ? `${problem}: ${MEANINGS[problem]}` : "nothing is wrong",
    ...records.flatMap((record, thread) => record?.fault ? `T${thread}: ${record.fault}` : []),
    `the model starts as ${show(run.initial)}`,
    ...historyOf(run).sort((a, b) => a.start - b.start).map(describeCall),
    ...death ? [`${String(death.time).padEnd(10)} T${death.thread} is declared dead`] : [],
  ];
}

/** Every step of a schedule that was run with a trace. */
export function traceOf({ records, death }: Run): string[] {
  const lines = records.flatMap((record, thread) =>
    record?.trace?.map(([event, text]) => ({ event, text: `T${thread} ${text}` })) ?? []
  );
  if (death) lines.push({ event: death.time, text: `T${death.thread} is declared dead` });
  return lines.sort((a, b) => a.event - b.event)
    .map(({ event, text }) => `${String(event).padStart(5)} ${text}`.trimEnd());
}
