// A set of values for each key, in the hash table, with each pair found in constant time.
//
// A key has a head entry, which is marked pending so that the table does not count it, and an entry
// for each of its values, all in the stripe that the key picks:
//
//          the entry's key           the entry's value
//   head   the key, then 0           PREVIOUS, NEXT
//   pair   the value, then its head  PREVIOUS, NEXT
//
// The links join a head and its pairs in a ring. They can be made again from the entries, so they
// need no care against a death. A pair exists exactly while both it and its head are in the slots.

import { settingsOf, type Shared } from "@interlock/sync/internal";
import type { Coder } from "../../codec/coder.ts";
import { coderFor } from "../../codec/spec.ts";
import { WordBuffer } from "../../codec/word_buffer.ts";
import { CapacityError } from "../../errors.ts";
import {
  copyEntry,
  entriesOn,
  keyEnd,
  keyOfEntry,
  NOTHING,
  PENDING,
  PRESENT,
  readKey,
  stateOf,
  storedKey,
  valueStart,
} from "./entry.ts";
import type { Stripe } from "./stripe.ts";
import { Table } from "./table.ts";
import type { Transaction } from "../transaction/transaction.ts";
import type { TypedTableSettings } from "./typed_table.ts";

const PREVIOUS = 0;
const NEXT = 1;

const NEW_HEAD = Object.assign(new WordBuffer(), { tag: PENDING, length: 2 });
const NEW_PAIR = Object.assign(new WordBuffer(), { tag: PRESENT, length: 2 });

/** A key whose stripe is held. */
interface Place {
  stripe: Stripe;
  key: WordBuffer;
  hash: number;
  /** The key's head, or 0. */
  head: number;
  transaction: Transaction | undefined;
}

/** The pairs of a multimap that was made with `typedTableLayout`. */
export class PairTable<K, V> {
  readonly table: Table;
  readonly #keys: Coder<K>;
  readonly #values: Coder<V>;

  constructor(owner: Shared) {
    const { key, value, table } = settingsOf<TypedTableSettings>(owner);
    this.#keys = coderFor(key);
    this.#values = coderFor(value);
    this.table = new Table(owner, table, (stripe) => this.#repair(stripe));
  }

  /** Adds the pair, and tells whether it is new. */
  add(key: K, value: V): boolean {
    return this.#atPair(key, value, (place, pair) => {
      const { table } = this, { stripe, key, transaction } = place;
      if (place.head === 0) {
        const added = { slot: 0, hash: place.hash, key, next: NEW_HEAD };
        place.head = table.relink(stripe, added, transaction);
        this.#join(place.head, place.head, transaction);
      }
      const hash = this.#hashUnder(place.head, pair);
      if (this.#find(stripe, pair, hash) !== 0) return false;
      try {
        const entry = table.relink(
          stripe,
          { slot: 0, hash, key: pair, next: NEW_PAIR },
          transaction,
        );
        this.#insert(entry, place.head, transaction);
      } catch (error) {
        if (error instanceof CapacityError) this.#dropIfEmpty(place);
        throw error;
      }
      return true;
    });
  }

  has(key: K, value: V): boolean {
    return this.#atPair(
      key,
      value,
      ({ stripe, head }, pair) =>
        head !== 0 && this.#find(stripe, pair, this.#hashUnder(head, pair)) !== 0,
    );
  }

  /** Removes the pair, and tells whether it was there. */
  delete(key: K, value: V): boolean {
    return this.#atPair(key, value, (place, pair) => {
      const { stripe, head, transaction } = place;
      const hash = this.#hashUnder(head, pair);
      const entry = head && this.#find(stripe, pair, hash);
      if (entry === 0) return false;
      this.#join(this.#link(entry, PREVIOUS), this.#link(entry, NEXT), transaction);
      this.#remove({ stripe, key: pair, hash, transaction });
      this.#dropIfEmpty(place);
      return true;
    });
  }

  hasKey(key: K): boolean {
    return this.#at(key, ({ head }) => head !== 0);
  }

  /** Removes the key's pairs, and tells whether it had any. */
  deleteKey(key: K): boolean {
    return this.#at(key, (place) => {
      if (place.head === 0) return false;
      const pairs: number[] = [];
      this.#forEachPair(place.head, (entry) => pairs.push(entry));
      // This one write removes them all: after a death, `#repair` frees the rest.
      this.#remove(place);
      for (const entry of pairs) this.#removeEntry(place.stripe, entry, place.transaction);
      return true;
    });
  }

  /** The key's values. */
  get(key: K): V[] {
    const buffer = WordBuffer.rent(), entries: number[] = [];
    this.#at(key, ({ head }) => {
      const { words } = this.table.memory;
      if (head !== 0) {
        this.#forEachPair(head, (entry) => entries.push(copyEntry(words, entry, buffer)));
      }
    });
    const values = entries.map((entry) => readKey(buffer, entry, this.#values));
    buffer.release();
    return values;
  }

  /** Yields the keys, from a copy of one stripe at a time. */
  *keys(): Generator<K, undefined, undefined> {
    for (const buffer of this.#copies({ withPairs: false })) {
      for (const head of entriesOn(buffer)) yield readKey(buffer, head, this.#keys);
    }
  }

  /** Yields the pairs, likewise. */
  *pairs(): Generator<[K, V], undefined, undefined> {
    for (const buffer of this.#copies({ withPairs: true })) yield* this.#pairsOn(buffer);
  }

  /** The pairs at one moment. */
  snapshot(): [K, V][] {
    const { table } = this, buffer = new WordBuffer();
    table.access.withAll(() => table.stripes.forEach((stripe) => this.#copy(stripe, buffer, true)));
    return [...this.#pairsOn(buffer)];
  }

  /** Runs `fn` with the key's stripe held. */
  #at<R>(key: K, fn: (place: Place) => R): R {
    const { table } = this, keyBuffer = withRoomForHead(storedKey(this.#keys, key, false));
    const hash = table.hashOf(keyBuffer), stripe = table.stripeOf(hash);
    const result = table.access.withStripe(stripe, (transaction) => {
      const head = this.#find(stripe, keyBuffer, hash);
      return fn({ stripe, key: keyBuffer, hash, head, transaction });
    });
    keyBuffer.release();
    return result;
  }

  #atPair<R>(key: K, value: V, fn: (place: Place, pair: WordBuffer) => R): R {
    const pair = withRoomForHead(storedKey(this.#values, value, false, "value"));
    const result = this.#at(key, (place) => fn(place, pair));
    pair.release();
    return result;
  }

  /** Makes `pair` the key of an entry under `head`, and returns its hash. */
  #hashUnder(head: number, pair: WordBuffer): number {
    pair.words[pair.tag - 1] = head;
    return this.table.hashOf(pair);
  }

  #find(stripe: Stripe, key: WordBuffer, hash: number): number {
    const words = this.table.memory.current();
    const slot = stripe.find(words, key, hash);
    return slot && words[slot];
  }

  #remove({ stripe, key, hash, transaction }: Omit<Place, "head">): void {
    const slot = stripe.find(this.table.memory.current(), key, hash);
    if (slot !== 0) this.table.relink(stripe, { slot, hash, key, next: NOTHING }, transaction);
  }

  #removeEntry(stripe: Stripe, entry: number, transaction?: Transaction): void {
    const key = keyOfEntry(this.table.memory, entry);
    this.#remove({ stripe, key, hash: this.table.hashOf(key), transaction });
    key.release();
  }

  #dropIfEmpty(place: Place): void {
    if (this.#link(place.head, NEXT) === place.head) this.#remove(place);
  }

  #link(entry: number, which: number): number {
    const { words } = this.table.memory;
    return words[valueStart(words, entry) + which];
  }

  #join(first: number, second: number, transaction?: Transaction): void {
    const { words } = this.table.memory;
    const next = valueStart(words, first) + NEXT, previous = valueStart(words, second) + PREVIOUS;
    const oldNext = words[next], oldPrevious = words[previous];
    transaction?.undo.push(() => {
      words[next] = oldNext;
      words[previous] = oldPrevious;
    });
    words[next] = second;
    words[previous] = first;
  }

  #insert(entry: number, before: number, transaction?: Transaction): void {
    this.#join(this.#link(before, PREVIOUS), entry, transaction);
    this.#join(entry, before, transaction);
  }

  #forEachPair(head: number, visit: (entry: number) => void): void {
    for (let each = head; (each = this.#link(each, NEXT)) !== head;) visit(each);
  }

  /** Copies each head of a held stripe, followed by its pairs if they are wanted. */
  #copy(stripe: Stripe, buffer: WordBuffer, withPairs: boolean): void {
    const words = this.table.memory.current();
    stripe.forEach((head) => {
      if (stateOf(words, head) !== PENDING) return;
      copyEntry(words, head, buffer);
      if (withPairs) this.#forEachPair(head, (entry) => copyEntry(words, entry, buffer));
    });
  }

  *#copies({ withPairs }: { withPairs: boolean }): Generator<WordBuffer, undefined, undefined> {
    const buffer = new WordBuffer();
    for (const stripe of this.table.stripes) {
      buffer.length = 0;
      this.table.access.withStripe(stripe, () => this.#copy(stripe, buffer, withPairs));
      yield buffer;
    }
  }

  *#pairsOn(buffer: WordBuffer): Generator<[K, V], undefined, undefined> {
    let head = 0;
    for (const entry of entriesOn(buffer)) {
      if (stateOf(buffer.words, entry) === PENDING) head = entry;
      else yield [readKey(buffer, head, this.#keys), readKey(buffer, entry, this.#values)];
    }
  }

  /** Makes the rings again after a death, without pairs that have no head or heads with no pair. */
  #repair(stripe: Stripe): void {
    const words = this.table.memory.current();
    const heads = new Set<number>(), pairs: number[] = [];
    stripe.forEach((each) => stateOf(words, each) === PENDING ? heads.add(each) : pairs.push(each));
    for (const head of heads) this.#join(head, head);
    for (const pair of pairs) {
      const head = words[keyEnd(words, pair) - 1];
      if (heads.has(head)) this.#insert(pair, head);
      else this.#removeEntry(stripe, pair);
    }
    for (const head of heads) if (this.#link(head, NEXT) === head) this.#removeEntry(stripe, head);
  }
}

/** Adds a 0 to the canonical part of a key buffer. Decoders never read that far. */
function withRoomForHead(key: WordBuffer): WordBuffer {
  key.write(0);
  if (key.length > key.tag + 1) key.words.copyWithin(key.tag + 1, key.tag, key.length - 1);
  key.words[key.tag++] = 0;
  return key;
}
