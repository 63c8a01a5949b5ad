// Makes a call with less stack than it needs, then with a little more, and so on until it succeeds.

import { transact } from "@interlock/collections";
import { assert, equal } from "@std/assert";
import { subjects, transactable } from "./overflow_cases.ts";
import { overflows, stackWords } from "./stack_room.ts";

export const WORKER = new URL("./overflow_worker.ts", import.meta.url);

/** No call goes deeper than so many words, unless it checks for room or has yet to be compiled. */
const DEEPEST_CALL = 1000;
const COARSE_STEP = 1000;

/** Each tells whether the call overflowed. */
const PLACES = {
  "alone": (it, call, words) => overflows(words, () => call(it)),
  "in a transaction": (it, call, words) => overflows(words, () => transact([it], () => call(it))),
  "caught inside a transaction": (it, call, words) =>
    transact([it], () => overflows(words, () => call(it))),
};

/**
 * Sweeps each call of a subject in steps of so many words. Every second object is read at once, and
 * the others by `thread`. Each must be as before the call or as after it; a transaction, as before.
 */
export async function sweep(name, thread, step) {
  const { create, read, calls } = subjects[name];
  const places = name in transactable ? Object.keys(PLACES) : ["alone"];
  for (const [callName, call] of Object.entries(calls)) {
    const changed = create();
    call(changed);
    const before = read(create()), after = read(changed);
    for (const place of places) {
      const check = (state, hasFailed, room) => {
        const allowed = !hasFailed ? [after] : place === "alone" ? [before, after] : [before];
        assert(
          allowed.some((each) => equal(state, each)),
          `${callName} ${place}, with ${room} words, left ${JSON.stringify(state)}`,
        );
      };
      const words = stackWords(), sent = [];
      let tries = 0;
      for (let room = 0, hasFailed = true; hasFailed; tries++) {
        const it = create();
        hasFailed = PLACES[place](it, call, words - room);
        if (tries % 2 === 0) check(read(it), hasFailed, room);
        else sent.push({ it, hasFailed, room });
        room += room < DEEPEST_CALL ? step : COARSE_STEP;
      }
      assert(tries > 1, `${callName} ${place} never overflowed`);
      const states = await thread.call.read(name, sent.map(({ it }) => it));
      sent.forEach(({ hasFailed, room }, i) => check(states[i], hasFailed, room));
    }
  }
}
