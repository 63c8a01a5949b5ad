// What a worker has found in its chunks. It is plain data, so that it can be copied between threads,
// and merging gives the same result in any order.

import { addDecimal, emptySum, type Sum, totalOf } from "./sum.ts";

/** The names of the field to group by, and of the one to add up. */
export interface Query {
  by: string;
  sum?: string;
}

export interface Group {
  count: number;
  sum: Sum;
}

export interface Totals {
  records: number;
  /** The groups whose key is a string. */
  byString: Map<string, Group>;
  /** The other groups, by their key as JSON. */
  byJson: Map<string, Group>;
  /** Records that are in no group, and records in a group that added nothing to its sum. */
  missing: { by: number; sum: number };
  /** How many lines each chunk has, by its index: no worker knows where its chunks start. */
  lineCounts: Map<number, number>;
  /** The first. Its `line` counts from 1 within its chunk. */
  badLine?: { chunk: number; line: number; reason: string };
}

export function emptyTotals(): Totals {
  return {
    records: 0,
    byString: new Map(),
    byJson: new Map(),
    missing: { by: 0, sum: 0 },
    lineCounts: new Map(),
  };
}

/** Returns the group of `key`, which it adds if need be. */
export function groupIn(groups: Map<string, Group>, key: string): Group {
  let group = groups.get(key);
  if (group !== undefined) return group;
  // A key that was cut from a chunk's text would keep all of that alive, and a copy does not.
  groups.set(JSON.parse(JSON.stringify(key)), group = { count: 0, sum: emptySum() });
  return group;
}

export function mergeGroup(groups: Map<string, Group>, key: string, { count, sum }: Group): void {
  const group = groupIn(groups, key);
  group.count += count;
  addDecimal(group.sum, totalOf(sum));
}

export function noteBadLine(totals: Totals, badLine: NonNullable<Totals["badLine"]>): void {
  if (badLine.chunk < (totals.badLine?.chunk ?? Infinity)) totals.badLine = badLine;
}

/** Adds `other` to `totals`, and returns that. */
export function mergeTotals(totals: Totals, other: Totals): Totals {
  totals.records += other.records;
  for (const [key, group] of other.byString) mergeGroup(totals.byString, key, group);
  for (const [key, group] of other.byJson) mergeGroup(totals.byJson, key, group);
  totals.missing.by += other.missing.by;
  totals.missing.sum += other.missing.sum;
  for (const [chunk, count] of other.lineCounts) totals.lineCounts.set(chunk, count);
  if (other.badLine) noteBadLine(totals, other.badLine);
  return totals;
}

/** Throws if there was a bad line, with its number in the whole file. */
export function throwIfBadLine({ badLine, lineCounts }: Totals): void {
  if (badLine === undefined) return;
  let { line } = badLine;
  for (const [chunk, count] of lineCounts) if (chunk < badLine.chunk) line += count;
  throw new SyntaxError(`Cannot read line ${line}: ${badLine.reason}`);
}
