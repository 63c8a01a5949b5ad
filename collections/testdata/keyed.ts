// What the tests of the keyed collections and single values have in common.

import { assertThrows } from "@std/assert";
import * as fc from "fast-check";
import { CapacityError } from "../errors.ts";
import { transact, type Transactable } from "../transact.ts";

export const WORKER = new URL("./keyed_worker.ts", import.meta.url);

export const upTo = (length: number): number[] => Array.from({ length }, (_, i) => i);

/** Lists of `step`, each to be run in one of the three ways of `runGroup`. */
export function groupsOf<T>(step: fc.Arbitrary<T>) {
  const group = fc.tuple(
    fc.constantFrom("plain", "commit", "undo"),
    fc.array(step, { size: "medium" }),
  );
  return fc.array(group);
}

/**
 * Runs `fn` by itself, in a transaction, or in one that then fails. Tells whether it took effect.
 */
export function runGroup(mode: string, collection: Transactable, fn: () => void): boolean {
  if (mode === "plain") fn();
  else if (mode === "commit") transact([collection], fn);
  else assertThrows(() => transact([collection], () => (fn(), decodeURI("%"))), URIError);
  return mode !== "undo";
}

/** Calls `add` with 0, 1, 2... until it throws `CapacityError`, and returns how many went in. */
export function fillUp(add: (n: number) => unknown): number {
  let count = 0;
  assertThrows(
    () => {
      for (;; count++) add(count);
    },
    CapacityError,
    "maxBytes",
  );
  return count;
}
