// The objects that a shared object is built on, in the form that its handle carries them.

import { kindOf, receivedKind } from "./kinds.ts";

/** One object of a registered kind, or with no `kind` an array or record of these. */
export interface CloneableParts {
  /** The name of the object's kind. */
  kind?: string;
  /** What its kind made of it, or the members. */
  data: unknown;
}

function mapMembers<T>(container: object, fn: (member: T) => unknown): object {
  const copy = Array.isArray(container) ? [] : {};
  for (const [key, member] of Object.entries(container)) {
    Reflect.set(copy, key, member && fn(member));
  }
  return copy;
}

/** Readies parts for a plain `postMessage`. */
export function toCloneableParts(parts: unknown): CloneableParts {
  const kind = kindOf(Object.getPrototypeOf(parts));
  if (kind === undefined) return { data: mapMembers(parts as object, toCloneableParts) };
  return { kind: kind.name, data: (kind.toCloneable ?? kind.pack)(parts as object) };
}

/** Attaches to the parts that were readied. */
export function fromCloneableParts({ kind: name, data }: CloneableParts): unknown {
  if (name === undefined) return mapMembers(data as object, fromCloneableParts);
  const kind = receivedKind(name);
  return (kind.fromCloneable ?? kind.unpack)(data);
}
