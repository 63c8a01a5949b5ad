import { assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { Shift, SHIFT_WORDS } from "./shift.ts";

const DATA = SHIFT_WORDS;
const DEATH = Symbol("death");

/** A shift over `words` whose thread dies instead of making the write after `writes`. */
function mortal(words, writes) {
  const guarded = new Proxy(words, {
    set(target, index, value) {
      if (writes-- === 0) throw DEATH;
      return Reflect.set(target, index, value);
    },
  });
  return new Shift({ words: guarded, current: () => guarded }, 0);
}

function survives(step) {
  try {
    step();
    return true;
  } catch (error) {
    if (error !== DEATH) throw error;
    return false;
  }
}

describe("Shift", () => {
  for (const [by, after] of [[1, "8,1,2,2,3,4,9"], [-2, "8,3,4,3,4,5,9"]]) {
    it(`by ${by} is done or not, wherever it and its repair are cut short`, () => {
      const outcomes = new Set();
      for (let first = 0; first < 20; first++) {
        for (let second = 0; second < 12; second++) {
          const words = [...Array(SHIFT_WORDS).fill(0), 0, 1, 2, 3, 4, 5, 6];
          const move = { start: DATA + 2, end: DATA + 5, by };
          survives(() => mortal(words, first).run(move, [DATA, 8], [DATA + 6, 9]));
          if (!survives(() => mortal(words, second).finish())) mortal(words, Infinity).finish();
          outcomes.add(String(words.slice(DATA)));
        }
      }
      assertEquals([...outcomes], ["0,1,2,3,4,5,6", after]);
    });
  }
});
