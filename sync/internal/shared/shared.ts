import { allocate } from "./allocate.ts";
import { describe } from "../check.ts";
import { INSPECT, type InspectArguments, show } from "../inspect.ts";
import { kindNamed, kindOf, registerKind } from "./kinds.ts";
import { hashText, INSTANCE } from "./unique.ts";

// Every shared buffer starts with:
//   KIND     a hash of the class's name
//   VERSION  of the layout of all shared objects; any change to one advances it
//   SEAL     a hash of the id, size and settings, which travel beside the buffer
const KIND = 0;
const VERSION = 1;
const SEAL = 2;
const LAYOUT_VERSION = 3;

/** The words before an object's own. One cache line, so that its own can be aligned to lines. */
export const HEADER_WORDS = 16;

/** All that another thread needs to attach to a shared object. It survives structured cloning. */
export interface Handle {
  /** The class's name. */
  readonly kind: string;
  /** Tells objects apart: one buffer received twice becomes two that are not `===`. */
  readonly id: string;
  /** The header, and then the object's own words. */
  readonly buffer: SharedArrayBuffer;
  /** How many words the object has after the header, growth aside. */
  readonly words: number;
  /** Its fixed settings, as JSON. */
  readonly settings: string;
  /** The object that it is built on, as that one's kind readied it for cloning. */
  readonly parts?: { kind: string; data: unknown };
}

/** What a constructor asks for. */
export interface Layout {
  /** How many 32-bit words it needs. They start as 0. */
  words: number;
  /** The values of the first words. */
  initial?: readonly number[];
  /** Makes the buffer, if a fixed shared one will not do. */
  allocate?(kind: string, bytes: number): SharedArrayBuffer;
  /** JSON data that never changes, for `settingsOf`. */
  settings?: unknown;
  /** Another shared or shareable object, for `partsOf`. */
  parts?: object;
}

/** The method that returns what `console.log` shows. */
export const STATE: unique symbol = Symbol("state");

const ID_PREFIX = [1, 2].map((basis) => (hashText(INSTANCE, basis) >>> 0).toString(36)).join("");
let created = 0;
let attaching: { handle: Handle; parts: unknown } | undefined;
const liveParts = new WeakMap<Handle, unknown>();

/**
 * The base of all shared objects: one buffer, with a header that attaching checks.
 *
 * A subclass passes `super` a function that checks its arguments and returns its layout. Attaching
 * runs the same constructor with no arguments and does not call that function, so fields must come
 * from `wordsOf`, `settingsOf` and `partsOf` alone.
 *
 * @internal
 */
export abstract class Shared {
  /** What `postMessage` carries of this object, for `from`. Its contents are private. */
  readonly handle: Handle;

  /** Creates the object that `layout` describes, unless it is being attached to. */
  constructor(layout: () => Layout) {
    const { handle, parts } = attaching ?? create(kindOf(new.target.prototype)!.name, layout());
    attaching = undefined;
    this.handle = handle;
    if (parts !== undefined) liveParts.set(handle, parts);
  }

  /** What `console.log` shows. */
  abstract [STATE](): unknown;

  /** Shows the object's state. */
  [INSPECT](...runtime: InspectArguments): string {
    let state: unknown;
    try {
      state = this[STATE]();
    } catch (error) {
      state = { error: String(error) };
    }
    return show(this.handle.kind, state, runtime);
  }
}

function seal({ id, words, settings, parts }: Handle): number {
  return hashText(`${id} ${words} ${settings} ${parts?.kind}`);
}

function create(kind: string, layout: Layout): { handle: Handle; parts: unknown } {
  const { words, initial = [], settings = null, parts } = layout;
  const partsKind = parts && kindOf(Object.getPrototypeOf(parts));
  const handle: Handle = {
    kind,
    id: `${ID_PREFIX}.${created++}`,
    words,
    settings: JSON.stringify(settings),
    parts: partsKind && { kind: partsKind.name, data: partsKind.toCloneable!(parts) },
    buffer: (layout.allocate ?? allocate)(kind, (HEADER_WORDS + words) * 4),
  };
  const all = new Int32Array(handle.buffer, 0, HEADER_WORDS + words);
  all[KIND] = hashText(kind);
  all[VERSION] = LAYOUT_VERSION;
  all[SEAL] = seal(handle);
  all.set(initial, HEADER_WORDS);
  return { handle, parts };
}

/** A class of shared objects. */
export type SharedClass<T extends Shared> = (new (...args: never[]) => T) & { prototype: T };

/** Names a class of shared objects. `module` is its `import.meta.url`, for loading on demand. */
export function register<T extends Shared>(
  Class: SharedClass<T>,
  name: string,
  module: string,
): void {
  // Vue wraps only untagged objects in its proxies, through which private fields cannot be read.
  Object.defineProperty(Class.prototype, Symbol.toStringTag, { value: name, configurable: true });
  registerKind(Class, {
    name,
    module,
    pack: (object) => [object.handle, partsOf(object)],
    unpack(data): T {
      const [handle, parts] = data as [Handle, unknown];
      check(name, handle);
      return construct(Class, handle, parts);
    },
    toCloneable: ({ handle }) => ({ handle }),
    fromCloneable: (data) => attach(Class, data),
  });
}

function construct<T extends Shared>(Class: SharedClass<T>, handle: Handle, parts: unknown): T {
  attaching = { handle, parts };
  try {
    return new Class();
  } finally {
    attaching = undefined;
  }
}

function refuse(kind: string, reason: string): never {
  throw new TypeError(`Cannot attach a ${kind}: ${reason}`);
}

function check(kind: string, handle: Handle): void {
  const { buffer } = handle;
  if (handle.kind !== kind) refuse(kind, `the data is of a ${describe(handle.kind)}`);
  // The tag holds in every realm. A forged one fails the checks of the header.
  if (buffer?.[Symbol.toStringTag] !== "SharedArrayBuffer") {
    refuse(kind, "its memory is not shared");
  }
  if (buffer.byteLength < HEADER_WORDS * 4) refuse(kind, "its memory is too short");
  const header = new Int32Array(buffer, 0, HEADER_WORDS);
  if (header[KIND] !== hashText(kind)) refuse(kind, "its memory holds something else");
  if (header[VERSION] !== LAYOUT_VERSION) {
    refuse(
      kind,
      `its layout is version ${header[VERSION]}, and this library's is ${LAYOUT_VERSION}`,
    );
  }
  const isWellFormed = typeof handle.id === "string" && typeof handle.settings === "string" &&
    typeof handle.words === "number";
  if (!isWellFormed || header[SEAL] !== seal(handle)) {
    refuse(kind, "the data does not belong to its memory");
  }
  if (buffer.byteLength < (HEADER_WORDS + handle.words) * 4) {
    refuse(kind, "its memory is too short");
  }
}

/** The body of every `from`: attaches to an object that came through a plain `postMessage`. */
export function attach<T extends Shared>(Class: SharedClass<T>, data: unknown): T {
  const kind = kindOf(Class.prototype)!.name;
  const handle = (data as Shared | undefined)?.handle;
  if (typeof handle !== "object" || handle === null) {
    refuse(kind, `${describe(data)} is no shared object`);
  }
  check(kind, handle);
  const { parts } = handle;
  if (parts && !kindNamed(parts.kind)) refuse(kind, `import its ${parts.kind} by value`);
  return construct(Class, handle, parts && kindNamed(parts.kind)!.fromCloneable!(parts.data));
}

/** A view of the words that the object's layout asked for. */
export function wordsOf({ handle }: Shared): Int32Array {
  return new Int32Array(handle.buffer, HEADER_WORDS * 4, handle.words);
}

/** The `settings` of the object's layout. */
export function settingsOf<T>({ handle }: Shared): T {
  return JSON.parse(handle.settings);
}

/** The `parts` of the object's layout, alive on this thread. */
export function partsOf<T>({ handle }: Shared): T {
  return liveParts.get(handle) as T;
}
