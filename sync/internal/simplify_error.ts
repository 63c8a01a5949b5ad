// Copies anything thrown, without the parts that cannot cross threads. An HTTP client's error, for
// one, holds functions, sockets and cycles beside the status that its catcher needs.
//
// The copy is made breadth first, so that where a limit applies, it is the deepest data that goes.

import {
  isArrayBuffer,
  isDate,
  isError,
  isMap,
  isObject,
  isRegExp,
  isSet,
  typedArrayName,
} from "./brand.ts";
import { copyProperty, fromErrorRecord, readableEntries, toErrorRecord } from "./error_record.ts";
import { KIND } from "./shared/kinds.ts";

/** Well within what `codec.any` and structured cloning take. */
const MAX_DEPTH = 250;
/** An object is copied again for each path to it, which could multiply without this bound. */
const MAX_REPEATED_MEMBERS = 10_000;

const DROPPED = /* @__PURE__ */ Symbol("dropped");

/** What a message can carry, beyond what `codec.any` can. */
export interface MessageRules {
  /** Whether the message takes this object as it is. */
  carries(value: object): boolean;
}

/** An object whose copy is still to be filled. */
interface Visit {
  source: object;
  copy: object;
  members: [key: unknown, value: unknown][];
  parent: Visit | undefined;
  depth: number;
}

class Copier {
  readonly #message: MessageRules | undefined;
  readonly #copies = new Map<object, object>();
  readonly #queue: Visit[] = [];
  #repeatedMembers = 0;

  constructor(message: MessageRules | undefined) {
    this.#message = message;
  }

  run(root: unknown): unknown {
    const copy = this.#start(root, undefined);
    for (const visit of this.#queue) this.#fill(visit);
    return copy;
  }

  /** Returns the copy of `value`, still empty if it has members, or DROPPED. */
  #start(value: unknown, parent: Visit | undefined): unknown {
    if (typeof value === "function" || typeof value === "symbol") return DROPPED;
    if (!isObject(value)) return value;
    const earlier = this.#copies.get(value);
    if (earlier !== undefined && this.#message !== undefined) return earlier;
    if (earlier !== undefined && !this.#mayRepeat(value, parent)) return DROPPED;
    const depth = (parent?.depth ?? 0) + 1;
    try {
      if (isLeaf(value) || this.#message?.carries(value)) return value;
      const opened = depth <= MAX_DEPTH ? open(value) : undefined;
      if (opened === undefined) return DROPPED;
      if (earlier !== undefined) this.#repeatedMembers += opened.members.length + 1;
      this.#copies.set(value, opened.copy);
      this.#queue.push({ source: value, ...opened, parent, depth });
      return opened.copy;
    } catch {
      // A revoked proxy, or an error whose message cannot be read.
      return DROPPED;
    }
  }

  #mayRepeat(value: object, parent: Visit | undefined): boolean {
    for (let visit = parent; visit !== undefined; visit = visit.parent) {
      if (visit.source === value) return false;
    }
    return this.#repeatedMembers < MAX_REPEATED_MEMBERS;
  }

  #fill(visit: Visit): void {
    const { copy } = visit;
    for (const [sourceKey, sourceValue] of visit.members) {
      const key = this.#start(sourceKey, visit);
      const value = this.#start(sourceValue, visit);
      if (key === DROPPED || value === DROPPED) continue;
      if (copy instanceof Map) copy.set(key, value);
      else if (copy instanceof Set) copy.add(value);
      else copyProperty(copy, key as string, value);
    }
  }
}

function isLeaf(value: object): boolean {
  if (typedArrayName(value) === undefined && !isArrayBuffer(value)) {
    return isDate(value) || isRegExp(value);
  }
  // This throws if the buffer was transferred away, and then it cannot be copied.
  new Uint8Array(ArrayBuffer.isView(value) ? value.buffer : value as ArrayBuffer, 0, 0);
  return true;
}

/** An empty copy of `value`, and what to fill it with. An instance of a class becomes plain. */
function open(value: object): Pick<Visit, "copy" | "members"> | undefined {
  if (isError(value)) {
    const record = toErrorRecord(value);
    const copy = fromErrorRecord({ ...record, properties: {} });
    return { copy, members: Object.entries(record.properties) };
  }
  if (isMap(value)) return { copy: new Map(), members: [...value] };
  if (isSet(value)) return { copy: new Set(), members: [...value].map((item) => [0, item]) };
  const members = readableEntries(value, Object.keys(value));
  if (Array.isArray(value)) return { copy: new Array(value.length), members };
  // Promises, weak collections, shared objects and the like keep their contents out of reach.
  const isOpaque = KIND in value || Symbol.toStringTag in value && members.length === 0;
  return isOpaque ? undefined : { copy: {}, members };
}

/**
 * A copy of anything thrown that `codec.any` and a message both take. Only what cannot be copied is
 * left out, at any depth: functions, symbols, opaque objects, and the reference that closes a
 * cycle. With `message`, cycles stay, and so does all that it carries. It never throws.
 */
export function simplifyError(thrown: unknown, message?: MessageRules): unknown {
  const copy = new Copier(message).run(thrown);
  if (copy !== DROPPED) return copy;
  try {
    return new Error(String(thrown));
  } catch {
    return new Error("Cannot read the error that was thrown");
  }
}
