// Carries live objects through `postMessage`. Each is swapped for a placeholder, which is also put on
// a list; cloning keeps identity, so the receiver tells placeholders from users' look-alike data.

import { type ErrorRecord, fromErrorRecord, toErrorRecord } from "../internal/error_record.ts";
import { kindNamed, kindOf, registerKind } from "../internal/shared/kinds.ts";
import { takeTransfers } from "./transfer.ts";

registerKind<Error>(Error, {
  name: "Error",
  pack: toErrorRecord,
  unpack: (record) => fromErrorRecord(record as ErrorRecord),
});

/** What travels in the place of a live object. */
export interface Placeholder {
  /** The name of its kind. */
  kind: string;
  /** Where its class can be imported from. */
  module: string | undefined;
  /** What its kind packed. */
  data: unknown;
}

/** A value that is ready to be cloned. */
export interface Parcel {
  /** The value, with placeholders. */
  value: unknown;
  /** All placeholders in it. */
  placeholders: Placeholder[];
}

function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}

function isRecord(value: object): value is Record<string, unknown> {
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** Copies arrays, plain objects, Maps and Sets, cycles included, with what `swap` gives in them. */
function rebuilder(swap: (value: object) => unknown): (value: unknown) => unknown {
  const copies = new Map<object, unknown>();
  return function rebuild(value: unknown): unknown {
    if (!isObject(value)) return value;
    if (copies.has(value)) return copies.get(value);
    const remember = <T>(copy: T): T => (copies.set(value, copy), copy);
    // A cycle that runs through a swapped object is cut there.
    remember(undefined);
    const swapped = swap(value);
    if (swapped !== undefined) return remember(swapped);
    if (value instanceof Map) {
      const copy = remember(new Map());
      for (const [key, item] of value) copy.set(rebuild(key), rebuild(item));
      return copy;
    }
    if (value instanceof Set) {
      const copy = remember(new Set());
      for (const item of value) copy.add(rebuild(item));
      return copy;
    }
    if (!Array.isArray(value) && !isRecord(value)) return remember(value);
    // Spreading makes an own `__proto__` an own property of the copy, which is then safe to assign.
    const copy = remember(Array.isArray(value) ? value.slice() : { ...value }) as typeof value;
    for (const key of Object.keys(copy)) Reflect.set(copy, key, rebuild(Reflect.get(copy, key)));
    return copy;
  };
}

/** Whether anything in `root` needs a placeholder. It also collects what is marked to be moved. */
function survey(root: unknown, transfers: object[]): boolean {
  if (!isObject(root)) return false;
  let found = false;
  const all = new Set([root]);
  const note = (item: unknown): unknown => isObject(item) && all.add(item);
  for (const value of all) {
    takeTransfers(value, transfers);
    if (isRecord(value)) Object.values(value).forEach(note);
    else if (kindOf(Object.getPrototypeOf(value))) found = true;
    else if (Array.isArray(value) || value instanceof Set) value.forEach(note);
    else if (value instanceof Map) value.forEach((item, key) => (note(key), note(item)));
  }
  return found;
}

/** Readies `value` for `postMessage`, and adds to `transfers` what is to be moved with it. */
export function pack(value: unknown, transfers: object[] = []): Parcel {
  const placeholders: Placeholder[] = [];
  if (!survey(value, transfers)) return { value, placeholders };
  const rebuild = rebuilder((object) => {
    const kind = kindOf(Object.getPrototypeOf(object));
    if (kind === undefined) return undefined;
    const placeholder = { kind: kind.name, module: kind.module, data: rebuild(kind.pack(object)) };
    placeholders.push(placeholder);
    return placeholder;
  });
  return { value: rebuild(value), placeholders };
}

/** Imports the classes that `unpack` will need. Gives no promise if all are there. */
export function loadClasses({ placeholders }: Parcel): Promise<unknown> | undefined {
  if (placeholders.length === 0) return undefined;
  const missing = placeholders.filter(({ kind, module }) => module && !kindNamed(kind));
  if (missing.length === 0) return undefined;
  // A class that fails to load is reported by `unpack`, with the way out.
  return Promise.allSettled(missing.map(({ module }) => import(/* @vite-ignore */ module!)));
}

/** Gives the value that was packed, with live objects in it. */
export function unpack({ value, placeholders }: Parcel): unknown {
  if (placeholders.length === 0) return value;
  const listed = new Set<object>(placeholders);
  const rebuild = rebuilder((object) => {
    if (!listed.has(object)) return undefined;
    const { kind: name, data } = object as Placeholder;
    const kind = kindNamed(name);
    if (kind !== undefined) return kind.unpack(rebuild(data));
    throw new TypeError(
      `Cannot receive a ${name}: this thread has not loaded its class, so import it by value ` +
        "(in a bundle, list it in expose's `classes`)",
    );
  });
  return rebuild(value);
}
