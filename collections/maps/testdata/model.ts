import { assertEquals } from "@std/assert";
import * as fc from "fast-check";

/** Runs a property with a fixed seed. */
export function check(...args) {
  return fc.assert(fc.property(...args), { seed: 8, numRuns: 150 });
}

/** Few enough to collide often, with those that a careless map gets wrong. */
export const awkward = fc.constantFrom(0, 1, 2, "1", "", "__proto__", NaN, null, undefined);
export const pairs = fc.array(fc.tuple(awkward, awkward), { maxLength: 8 });

/** Lists of `[name, key, value]`. */
export function steps(names, key = awkward, value = awkward) {
  return fc.array(fc.tuple(fc.constantFrom(...names), key, value), { maxLength: 60, size: "max" });
}

export const WRITES = ["set", "getOrInsert", "getOrInsertComputed"];
export const MAP_METHODS = [...WRITES, ...WRITES, "get", "has", "delete", "delete", "clear"];

/** Calls a method of `Map`'s interface, with a result that can be compared between maps. */
export function call(map, [name, key, value]) {
  const result = map[name](key, name === "getOrInsertComputed" ? () => value : value);
  return result === map ? "this" : result;
}

/** Whether the step would store its value. */
export function stores(model, [name, key]) {
  return name === "set" || (WRITES.includes(name) && !model.has(key));
}

/** Checks every way to list the contents of `map` against the native `model`. */
export function assertMatches(map, model) {
  assertEquals(map.size, model.size);
  assertEquals([...map], [...model]);
  assertEquals([...map.keys()], [...model.keys()]);
  assertEquals([...map.values()], [...model.values()]);
  const visited = [];
  map.forEach(function (value, key, owner) {
    this.push([key, value, owner === map]);
  }, visited);
  assertEquals(visited, [...model].map((entry) => [...entry, true]));
}
