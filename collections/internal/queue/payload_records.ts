// Records (records.ts) of payloads (payload.ts), which pass between an item and a ring in one copy.
// One that wraps around the ring's end takes the usual way, through a private buffer.

import type { Spec } from "../../codec/coder.ts";
import { copyWords, WordBuffer } from "../../codec/word_buffer.ts";
import type { Records } from "../record_items.ts";
import { PADDED } from "../records.ts";
import { LEAST_PAYLOAD_SIZE, type Payload, readPayload } from "./payload.ts";
import type { RecordSource, RecordTarget } from "./ring.ts";

/** The record of a payload, which is written only once it has a place. */
export class PayloadSource implements RecordSource, Records<RecordSource> {
  /** It stands in for its own words. */
  readonly words: RecordSource = this;
  readonly tag = 1;
  /** How many words it takes. */
  readonly length: number;
  readonly #payload: Payload;

  constructor(payload: Payload) {
    // Besides the payload there are the record's length and its unused word.
    this.length = payload.head.length + Math.ceil(payload.size / 4) + 2;
    this.#payload = payload;
  }

  copyTo(ring: Int32Array, to: number, count: number, restTo: number): void {
    if (count === this.length) return this.#write(ring, to);
    const copy = WordBuffer.rent();
    copy.reserve(this.length);
    this.#write(copy.words, 0);
    copyWords(copy.words, 0, ring, to, count);
    copyWords(copy.words, count, ring, restTo, this.length - count);
    copy.release();
  }

  release(): void {/* It has rented nothing. */}

  #write(words: Int32Array, at: number): void {
    const { head } = this.#payload;
    // A copy is quick only between addresses that are alike modulo 8 bytes.
    const padding = (at + 1 + head.length) % 2;
    words[at] = this.length - 1 | (padding && PADDED);
    let next = at + 1 + padding;
    for (const word of head) words[next++] = word;
    this.#payload.writeBytes(words, next);
  }
}

/** Takes one record: as its item if that is a payload, and else into a rented buffer. */
export class PayloadTarget implements RecordTarget {
  item: string | Uint8Array | undefined;
  records: WordBuffer | undefined;
  readonly #spec: Spec;

  constructor(spec: Spec) {
    this.#spec = spec;
  }

  append(ring: Int32Array, from: number, count: number): void {
    const head = ring[from], isWhole = this.records === undefined && (head & ~PADDED) === count - 1;
    if (isWhole && count * 4 > LEAST_PAYLOAD_SIZE) {
      this.item = readPayload(this.#spec, ring, from + (head & PADDED ? 2 : 1), from + count);
    }
    if (this.item === undefined) (this.records ??= WordBuffer.rent()).append(ring, from, count);
  }
}
