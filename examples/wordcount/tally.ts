// Counts words on one thread. A word is a run of letters, marks and digits, after NFC and
// lower-casing.
//
// Most of a plain count's time goes into making a string of every word, only to find it in a Map.
// This table hashes a word while scanning it, and makes a string only of one that it has not seen.

const WORD_CHARACTER = /[\p{L}\p{M}\p{N}]/u;

const UNKNOWN = 0;
const IN_WORD = 1;
const BETWEEN_WORDS = 2;
/** What each code point is, filled in as they turn up. */
const kinds = new Uint8Array(0x11_0000);

function isInWord(point: number): boolean {
  if (kinds[point] === UNKNOWN) {
    kinds[point] = WORD_CHARACTER.test(String.fromCodePoint(point)) ? IN_WORD : BETWEEN_WORDS;
  }
  return kinds[point] === IN_WORD;
}

const SLOTS = 2 ** 19;
const SEED = Math.random() * 2 ** 32 | 0;

/** Counts words privately, and passes the counts to `report` when it is full or flushed. */
export class Tally {
  readonly #report: (word: string, count: number) => void;
  /** Open addressing: a slot is 0, or 1 more than an index into the three lists below. */
  readonly #slots = new Int32Array(SLOTS);
  readonly #hashes = new Int32Array(SLOTS / 2);
  readonly #counts = new Float64Array(SLOTS / 2);
  readonly #words: string[] = [];

  constructor(report: (word: string, count: number) => void) {
    this.#report = report;
  }

  add(rawText: string): void {
    const text = rawText.normalize("NFC").toLowerCase();
    let start = 0;
    let hash = SEED;
    for (let i = 0; i < text.length;) {
      const point = text.codePointAt(i)!;
      const next = i + (point > 0xffff ? 2 : 1);
      if (isInWord(point)) {
        hash = Math.imul(hash ^ point, 0x9e37_79b1);
      } else {
        if (start < i) this.#count(text, start, i, hash);
        start = next;
        hash = SEED;
      }
      i = next;
    }
    if (start < text.length) this.#count(text, start, text.length, hash);
  }

  flush(): void {
    this.#words.forEach((word, index) => this.#report(word, this.#counts[index]));
    this.#words.length = 0;
    this.#slots.fill(0);
  }

  #count(text: string, start: number, end: number, hash: number): void {
    let slot = hash >>> Math.clz32(SLOTS - 1);
    for (; this.#slots[slot] !== 0; slot = (slot + 1) % SLOTS) {
      const index = this.#slots[slot] - 1;
      if (this.#hashes[index] !== hash) continue;
      const word = this.#words[index];
      if (word.length === end - start && text.startsWith(word, start)) {
        this.#counts[index]++;
        return;
      }
    }
    // A bare slice would keep the whole of `text` alive; joining it to a space makes a copy.
    const index = this.#words.push(` ${text.slice(start, end)}`.slice(1)) - 1;
    this.#slots[slot] = index + 1;
    this.#hashes[index] = hash;
    this.#counts[index] = 1;
    if (this.#words.length === SLOTS / 2) this.flush();
  }
}
