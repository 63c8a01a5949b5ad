// The shapes that threads know by number. A shape is the names of an object's properties, in order.
//
// The table only grows, and takes no lock. A thread reserves a number and room, fills them in, and
// then publishes the number in the index with one compare-and-swap. A death or a lost race wastes
// that room and nothing else. Whoever learns a number, from the index or from a stored value, has
// therefore also seen its names.

import { hashText, register, Shared, STATE, wordsOf } from "@interlock/sync/internal";
import { readText, writeText } from "../text.ts";
import { copyWords, damaged, WordBuffer } from "../word_buffer.ts";

const MOST_SHAPES = 8192;
const INDEX_SLOTS = 16_384;
const NAME_WORDS = 0x3_8000;

// Words:
//   COUNT   how many numbers were reserved; they start at 1
//   USED    how many words of NAMES were reserved
//   STARTS  for each number, where in NAMES its shape lies
//   INDEX   the numbers, by the hash of their shapes, with linear probing
//   NAMES   for each shape a length, and then its names as a string of JSON
const COUNT = 0;
const USED = 1;
const STARTS = 2;
const INDEX = STARTS + MOST_SHAPES;
const NAMES = INDEX + INDEX_SLOTS;

/** What stands for the number of a shape that is not in the table. */
export const NO_SHAPE = 0;

/**
 * Under 1 MiB, whose untouched pages cost nothing. Many collections share one.
 *
 * @internal
 */
export class ShapeTable extends Shared {
  static {
    register(this, "ShapeTable", import.meta.url);
  }

  readonly #words = wordsOf(this);

  /** Creates it empty. */
  constructor() {
    super(() => ({ words: NAMES + NAME_WORDS }));
  }

  /** How much of it is used: 0 when it is empty, and 1 or more when it is full. */
  get load(): number {
    const words = this.#words;
    return Math.max(
      Atomics.load(words, COUNT) / MOST_SHAPES,
      Atomics.load(words, USED) / NAME_WORDS,
    );
  }

  /** The shape's number, or `NO_SHAPE`. With `add`, a new shape gets one if there is room. */
  numberOf(names: readonly string[], { add }: { add: boolean }): number {
    const words = this.#words, json = JSON.stringify(names), shape = WordBuffer.rent();
    shape.write(0);
    writeText(shape, json);
    shape.words[0] = shape.length;
    let number: number, reserved = NO_SHAPE;
    for (let i = hashText(this.handle.id + json) >>> 8;; i++) {
      const slot = INDEX + (i & INDEX_SLOTS - 1);
      number = Atomics.load(words, slot);
      if (number === NO_SHAPE && add) {
        reserved ||= this.#store(shape);
        number = Atomics.compareExchange(words, slot, NO_SHAPE, reserved) || reserved;
      }
      if (number === NO_SHAPE || shape.matches(words, this.#startOf(number), shape.length)) break;
    }
    shape.release();
    return number;
  }

  /** The names of the shape with this number. */
  namesOf(number: number): string[] {
    const start = number < MOST_SHAPES ? this.#startOf(number) : 0;
    if (start === 0) throw damaged("an unknown shape");
    const shape = WordBuffer.rent();
    shape.append(this.#words, start + 1, this.#words[start] - 1);
    const json = readText(shape);
    shape.release();
    return JSON.parse(json);
  }

  /** What `console.log` shows. */
  [STATE](): unknown {
    return this.load;
  }

  #startOf(number: number): number {
    return this.#words[STARTS + number];
  }

  /** Returns a new number that has this shape, or `NO_SHAPE` if there is no room. */
  #store(shape: WordBuffer): number {
    // The counts stop rising once it is full, so they cannot wrap.
    if (this.load >= 1) return NO_SHAPE;
    const words = this.#words;
    const number = Atomics.add(words, COUNT, 1) + 1;
    const offset = Atomics.add(words, USED, shape.length);
    if (number >= MOST_SHAPES || offset + shape.length > NAME_WORDS) return NO_SHAPE;
    copyWords(shape.words, 0, words, NAMES + offset, shape.length);
    words[STARTS + number] = NAMES + offset;
    return number;
  }
}
