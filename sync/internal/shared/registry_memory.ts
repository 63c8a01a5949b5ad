// The shared part of the thread registry. A program that spawns no thread makes none, and so its
// bundle lacks this file.
//
// Words:
//   CLAIMS   how many ids were claimed
//   DEATHS   advances with each death; waiters look again when it changes
//   NAMES    the names of the latest to die: an id, a length, then one code unit a word
//   LIVE     a bit for each live thread, by the low bits of its id
//   DEAD     a bit for each possible id; its pages cost nothing until they are written

const CLAIMS = 0;
const DEATHS = 1;
const NAMES = 16;
const NAME_SLOTS = 256;
const NAME_WORDS = 64;
const LIVE = NAMES + NAME_SLOTS * NAME_WORDS;
const LIVE_WORDS = 0x4_0000;
const DEAD = LIVE + LIVE_WORDS;
const DEAD_WORDS = 0x80_0000;
const ID_MASK = 0xfff_ffff;
/** Keeps the ids sparse, so that a free one is soon found. */
const MAX_THREADS = 0xff_ffff;

function liveWord(id: number): number {
  return LIVE + (id >>> 5) % LIVE_WORDS;
}

function nameSlot(id: number): number {
  return NAMES + id % NAME_SLOTS * NAME_WORDS;
}

/** One view of it. */
export class RegistryMemory {
  readonly words: Int32Array<SharedArrayBuffer>;
  /** The DEATHS word, at index 0. */
  readonly deathCount: Int32Array;

  constructor(memory = new SharedArrayBuffer((DEAD + DEAD_WORDS) * 4)) {
    this.words = new Int32Array(memory);
    this.deathCount = this.words.subarray(DEATHS);
  }

  /** Claims the first free id from `wanted` on. */
  claim(wanted: number): number {
    const { words } = this;
    // The first claim is of the thread that made the registry.
    if (Atomics.add(words, CLAIMS, 1) > MAX_THREADS) {
      throw new RangeError(`Cannot spawn a thread: this process has spawned ${MAX_THREADS}`);
    }
    let id = wanted;
    // A dying thread's DEAD bit is set before its LIVE bit is cleared, so one of the two is seen.
    while (Atomics.or(words, liveWord(id), 1 << id) & 1 << id || this.isDead(id)) {
      id = id % ID_MASK + 1;
    }
    return id;
  }

  declareDead(id: number, name: string): void {
    const { words } = this, slot = nameSlot(id);
    const length = Math.min(name.length, NAME_WORDS - 2);
    for (let i = 0; i < length; i++) words[slot + 2 + i] = name.charCodeAt(i);
    words[slot + 1] = length;
    words[slot] = id;
    Atomics.or(words, DEAD + (id >>> 5), 1 << id);
    Atomics.and(words, liveWord(id), ~(1 << id));
    Atomics.add(words, DEATHS, 1);
  }

  /** Adds what `other` knows of live and dead threads. */
  copyThreadsFrom({ words: other }: RegistryMemory): void {
    for (let i = LIVE; i < other.length; i++) {
      if (other[i] !== 0) Atomics.or(this.words, i, other[i]);
    }
  }

  isDead(id: number): boolean {
    return (Atomics.load(this.words, DEAD + ((id & ID_MASK) >>> 5)) & 1 << id) !== 0;
  }

  /** A dead thread's name, or "" if it had none or that is no longer known. */
  nameOf(id: number): string {
    const { words } = this, slot = nameSlot(id);
    const length = words[slot] === id ? words[slot + 1] : 0;
    return String.fromCharCode(...words.subarray(slot + 2, slot + 2 + length));
  }
}
