// Adding to, or taking from, whichever of several blocking collections is ready.

import { type AsyncWait, type Contender, MAX_INT32, restartable } from "@interlock/sync/internal";
import { CompletedError } from "../../completed_error.ts";
import type { Channel } from "./channel.ts";

/** What selecting needs of a collection. */
export interface Member<T> {
  readonly id: string;
  readonly channel: Channel<T>;
  readonly capacity: number;
  /** What it was completed with, if anything. */
  failure(): unknown;
  /** When this thread last took from it by selection. */
  turn: number;
}

/** An item, and the index of the collection that it came from. */
export interface Taken<T> {
  /** Its place in the list. */
  index: number;
  /** The item that was taken. */
  item: T;
}

let turns = 0;

/** The indices of `ranks`, lowest rank first. */
function ranked(ranks: number[]): number[] {
  return ranks.map((_, index) => index).sort((a, b) => ranks[a] - ranks[b]);
}

function groupOf(members: readonly Member<unknown>[]): string {
  return members.map(({ id }) => id).join();
}

/** Takes from the member that has gone longest without a turn, so that none starves. */
export function tryTakeFromAny<T>(
  members: readonly Member<T>[],
  contender?: Contender,
): Taken<T> | undefined {
  for (const index of ranked(members.map(({ turn }) => turn))) {
    const item = restartable(contender, () => members[index].channel.take());
    if (item === undefined) continue;
    members[index].turn = ++turns;
    return { index, item };
  }
}

/** The wait for an item from any member. */
export function takingFromAny<T>(members: readonly Member<T>[]): AsyncWait<Taken<T>> {
  return {
    name: "BlockingCollection.takeFromAny",
    futex: members.map(({ channel }) => channel.filled),
    group: groupOf(members),
    yieldsFirst: "with a signal",
    attempt(contender): Taken<T> | undefined {
      const allClosed = members.every(({ channel }) => channel.isClosed);
      const taken = tryTakeFromAny(members, contender);
      if (taken !== undefined || !allClosed) return taken;
      throw members.map((member) => member.failure()).find((error) => error !== undefined) ??
        new CompletedError("Cannot take an item: all the collections are completed");
    },
  };
}

/** Its size, but above all others if it is full, since one that drops items would still accept. */
function fullness({ channel, capacity }: Member<unknown>): number {
  const { size } = channel;
  return size < capacity ? size : MAX_INT32;
}

function putInEmptiest<T>(
  members: readonly Member<T>[],
  offers: unknown[],
  contender?: Contender,
): number | undefined {
  return ranked(members.map((member) => restartable(contender, () => fullness(member))))
    .find((index) => restartable(contender, () => members[index].channel.put(offers[index])));
}

/** Adds to the emptiest member with room, and returns its index. */
export function tryAddToAny<T>(members: readonly Member<T>[], item: T): number | undefined {
  return putInEmptiest(members, members.map(({ channel }) => channel.offer(item)));
}

/** The wait for room in any member. */
export function addingToAny<T>(members: readonly Member<T>[], item: T): AsyncWait<number> {
  const offers = members.map(({ channel }) => channel.offer(item));
  return {
    name: "BlockingCollection.addToAny",
    futex: members.map(({ channel }) => channel.emptied),
    group: groupOf(members),
    attempt(contender): number | undefined {
      const index = putInEmptiest(members, offers, contender);
      if (index !== undefined) return index;
      let obstacle: unknown;
      for (const [i, { channel }] of members.entries()) {
        if (channel.isClosed) continue;
        try {
          channel.assertCouldHold(offers[i]);
          return undefined;
        } catch (error) {
          obstacle = error;
        }
      }
      throw obstacle ??
        new CompletedError("Cannot add the item: all the collections are completed");
    },
  };
}
