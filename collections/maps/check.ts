import { describe } from "@interlock/sync/internal";

/** Names a key in an error message. A composite key is spelled out, so that it can be found. */
export function describeKey(key: unknown): string {
  const name = describe(key);
  if (name !== "an array" && name !== "an object") return name;
  try {
    const text = JSON.stringify(key);
    return text.length > 60 ? `${text.slice(0, 60)}…` : text;
  } catch {
    return name; // it holds a cycle or a bigint
  }
}

/** Throws a `TypeError` unless `value` can be read as a `Map`. */
export function assertMap(value: unknown): void {
  const map = value as Partial<ReadonlyMap<unknown, unknown>> | undefined;
  if ([map?.get, map?.has, map?.values].every((method) => typeof method === "function")) return;
  throw new TypeError(`Cannot use ${describe(value)} as a map: it must have the methods of Map`);
}

/** Throws a `TypeError` unless `value` is iterable. */
export function assertIterable(value: unknown, name: string): void {
  if (typeof (value as Iterable<unknown> | undefined)?.[Symbol.iterator] === "function") return;
  throw new TypeError(`Cannot use ${describe(value)} as ${name}: it must be iterable`);
}

/** Yields `entries` as `Map`'s constructor reads them: `null` is none, and `"ab"` is no pair. */
export function* checkedEntries<K, V>(
  entries: Iterable<readonly [K, V]> | null | undefined,
): Iterable<readonly [K, V]> {
  if (entries === undefined || entries === null) return;
  assertIterable(entries, "entries");
  for (const entry of entries) {
    if (typeof entry !== "object" || entry === null) {
      throw new TypeError(`Cannot use ${describe(entry)} as an entry: it must be [key, value]`);
    }
    yield [entry[0], entry[1]];
  }
}
