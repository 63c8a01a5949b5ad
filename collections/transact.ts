import { assertFunction, describe, refusePromise } from "@interlock/sync/internal";
import { atomically, PARTICIPANT, type Participant } from "./internal/transaction/transaction.ts";

/**
 * A shared dictionary, sorted or not, a `ConcurrentSet`, `ConcurrentMultiMap` or `ConcurrentList`.
 */
export interface Transactable {
  /** @internal */
  readonly [PARTICIPANT]: Participant;
}

/**
 * Runs `fn` with these collections to itself, and returns its result. Each call on another thread
 * sees all of its changes or none, and if it throws they are undone. Other threads wait meanwhile,
 * so keep it short. Inside it, a wait or an unlisted collection is an `InvalidOperationError`.
 *
 * @example
 * ```ts
 * import { ConcurrentDictionary, transact } from "@interlock/collections";
 * import { assertEquals } from "@std/assert";
 *
 * const names = new ConcurrentDictionary<number, string>();
 * const ids = new ConcurrentDictionary<string, number>();
 * transact([names, ids], () => {
 *   names.set(7, "seven");
 *   ids.set("seven", 7);
 * });
 * assertEquals(ids.get(names.get(7)!), 7);
 * ```
 */
export function transact<T>(collections: Iterable<Transactable>, fn: () => T): T {
  assertFunction(fn, "fn");
  const isList = typeof collections === "object" && Symbol.iterator in Object(collections) &&
    !(PARTICIPANT in collections);
  if (!isList) {
    throw new TypeError(`Cannot use ${describe(collections)} as collections: it must be an array`);
  }
  return atomically([...collections].map(participantOf), () => refusePromise(fn(), "transact"));
}

function participantOf(collection: Transactable): Participant {
  const participant = collection?.[PARTICIPANT];
  if (participant !== undefined) return participant;
  throw new TypeError(
    `Cannot transact on ${describe(collection)}: only dictionaries, sets, multimaps and lists can`,
  );
}
