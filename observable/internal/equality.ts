import { HashMap, type HashMapOptions } from "@interlock/collections/maps";
import { assertOptions } from "@interlock/sync/internal";
import type { MapFactory } from "./keyed_source.ts";

/** Makes maps that compare keys as a `HashMap` with `equality` does, or without it as a `Map` does. */
export function mapFactory<K>(equality: HashMapOptions<K> | undefined): MapFactory {
  if (equality === undefined) return () => new Map();
  assertOptions(equality);
  const { hash, equals } = equality as HashMapOptions<unknown>;
  return () => new HashMap([], { hash, equals });
}
