// Carries live objects through `postMessage`. Each is swapped for a placeholder, which is also put
// on a list; cloning keeps identity, so the receiver tells placeholders from users' look-alike
// data.

import {
  isError,
  isMap,
  isObject,
  isPlainObject,
  isSet,
  isSharedArrayBuffer,
} from "../internal/brand.ts";
import { type ErrorRecord, fromErrorRecord, toErrorRecord } from "../internal/error_record.ts";
import { isBundled, KIND, type Kind, kindNamed, kindOf } from "../internal/shared/kinds.ts";
import type { Shared } from "../internal/shared/shared.ts";
import { simplifyError } from "../internal/simplify_error.ts";
import { isBrowser } from "./runtime.ts";
import { takeTransfers } from "./transfer.ts";

const ERROR_KIND: Kind<Error> = {
  name: "Error",
  pack: toErrorRecord,
  unpack: (record) => fromErrorRecord(record as ErrorRecord),
};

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

/** How `value` travels, if it needs a placeholder. It may be from another copy of the library. */
function kindOfValue(value: object): Kind | undefined {
  const kind = kindOf(Object.getPrototypeOf(value)) ?? (value as { [KIND]?: Kind })[KIND];
  if (kind !== undefined) return kind;
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return undefined;
  if (isError(value)) return ERROR_KIND;
  refuseOlderRelease(value);
  return undefined;
}

/** The first release's classes name no kind, and their objects would arrive as plain data. */
function refuseOlderRelease(value: object): void {
  const handle: Partial<Shared["handle"]> | undefined = Object.getOwnPropertyDescriptor(
    value,
    "handle",
  )?.value;
  if (typeof handle?.kind !== "string" || typeof handle.settings !== "string") return;
  if (!isSharedArrayBuffer(handle.buffer)) return;
  throw new TypeError(
    `Cannot send a ${handle.kind}: it was made by another release of Interlock, so install only one`,
  );
}

/** Whether a message takes `value` as it is: a live object, or a platform's, such as a `Blob`. */
function carries(value: object): boolean {
  if (isPlainObject(value)) return false;
  const kind = kindOfValue(value);
  if (kind !== undefined) return kind !== ERROR_KIND;
  if (Array.isArray(value) || isMap(value) || isSet(value)) return false;
  if (Object.prototype.toString.call(value) === "[object Object]") return false;
  try {
    structuredClone(value);
    return true;
  } catch {
    return false;
  }
}

/** Anything thrown, without the parts that a message cannot carry. */
export function simplifyForMessage(thrown: unknown): unknown {
  return simplifyError(thrown, { carries });
}

/**
 * Copies arrays, plain objects, Maps and Sets, cycles included, with what `swap` returns in them.
 */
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
    if (!Array.isArray(value) && !isPlainObject(value)) {
      if (isMap(value)) {
        const copy = remember(new Map());
        for (const [key, item] of value) copy.set(rebuild(key), rebuild(item));
        return copy;
      }
      if (!isSet(value)) return remember(value);
      const copy = remember(new Set());
      for (const item of value) copy.add(rebuild(item));
      return copy;
    }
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
    if (isPlainObject(value)) Object.values(value).forEach(note);
    else if (kindOfValue(value)) found = true;
    else if (Array.isArray(value)) value.forEach(note);
    else if (ArrayBuffer.isView(value)) continue;
    else if (isSet(value)) value.forEach(note);
    else if (isMap(value)) value.forEach((item, key) => (note(key), note(item)));
  }
  return found;
}

/** Readies `value` for `postMessage`, and adds to `transfers` what is to be moved with it. */
export function pack(value: unknown, transfers: object[] = []): Parcel {
  const placeholders: Placeholder[] = [];
  if (!survey(value, transfers)) return { value, placeholders };
  let isInError = false;
  const rebuild = rebuilder((object) => {
    const kind = isPlainObject(object) ? undefined : kindOfValue(object);
    if (kind === undefined) return undefined;
    if (kind === ERROR_KIND && !isInError) {
      isInError = true;
      const placeholder = rebuild(simplifyForMessage(object));
      isInError = false;
      return placeholder;
    }
    const placeholder = {
      kind: kind.name,
      module: moduleOf(kind),
      data: rebuild(kind.pack(object)),
    };
    placeholders.push(placeholder);
    return placeholder;
  });
  return { value: rebuild(value), placeholders };
}

let canImport: boolean | undefined;

/** Where a receiver may import a kind from: only ever this copy of the library, unbundled. */
function moduleOf({ name }: Kind): string | undefined {
  // webpack leaves a page the build machine's `file:` URLs, which look unbundled.
  canImport ??= !isBundled() && !(isBrowser && import.meta.url.startsWith("file:"));
  return canImport ? kindNamed(name)?.module : undefined;
}

/** Imports the classes that `unpack` will need. Returns no promise if all are there. */
export function loadClasses({ placeholders }: Parcel): Promise<unknown> | undefined {
  if (placeholders.length === 0) return undefined;
  const missing = placeholders.filter(({ kind, module }) => module && !kindNamed(kind));
  if (missing.length === 0) return undefined;
  // A class that fails to load is reported by `unpack`, with the way out.
  return Promise.allSettled(
    missing.map(({ module }) => import(/* webpackIgnore: true */ /* @vite-ignore */ module!)),
  );
}

/** Returns the value that was packed, with live objects in it. */
export function unpack({ value, placeholders }: Parcel): unknown {
  if (placeholders.length === 0) return value;
  const listed = new Set<object>(placeholders);
  const rebuild = rebuilder((object) => {
    if (!listed.has(object)) return undefined;
    const { kind: name, data } = object as Placeholder;
    return receivedKind(name).unpack(rebuild(data));
  });
  return rebuild(value);
}

/** The kind of an object that has arrived. Throws if its class is not loaded on this thread. */
function receivedKind(name: string): Kind {
  const kind = name === ERROR_KIND.name ? ERROR_KIND : kindNamed(name);
  if (kind !== undefined) return kind;
  throw new TypeError(
    `Cannot receive a ${name}: this thread has not loaded its class, so import it by value ` +
      "(in a bundle, use it, or list it in expose's `classes`)",
  );
}
