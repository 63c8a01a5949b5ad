import { assertFunction, assertOptions, describe } from "../internal/check.ts";
import { registerKind } from "../internal/shared/kinds.ts";
import * as handOff from "./hand_off.ts";

/** How a class of your own crosses threads. */
export interface ShareableOptions<T, Packed> {
  /** Names the class on every thread. No two may share a name. */
  name: string;
  /** Returns the instance's parts: shared objects, and anything else that a thread call takes. */
  pack(instance: T): Packed;
  /** Builds the receiver's instance around those parts. */
  unpack(packed: Packed): T;
}

/**
 * Lets a class that is built of shared objects cross threads like the library's own. Call it in the
 * class's module, and import that by value on every thread that receives an instance.
 *
 * @example
 * ```ts
 * import { Mutex, shareable } from "@interlock/sync";
 *
 * class Door {
 *   constructor(readonly mutex = new Mutex()) {}
 * }
 *
 * shareable(Door, {
 *   name: "Door",
 *   pack: (door) => door.mutex,
 *   unpack: (mutex) => new Door(mutex),
 * });
 * ```
 */
export function shareable<T extends object, Packed>(
  Class: { prototype: T },
  options: ShareableOptions<T, Packed>,
): void {
  assertFunction(Class, "the class");
  assertOptions(options);
  const { name, pack, unpack } = options;
  if (typeof name !== "string" || name === "") {
    throw new TypeError(`Cannot use ${describe(name)} as name: it must be a non-empty string`);
  }
  if (name === "Error") {
    throw new TypeError('Cannot make "Error" shareable: another class has that name');
  }
  assertFunction(pack, "pack");
  assertFunction(unpack, "unpack");
  registerKind(Class, {
    name,
    pack,
    unpack: (data) => unpack(data as Packed),
    toCloneable: (instance) => handOff.pack(pack(instance)),
    fromCloneable: (parcel) => unpack(handOff.unpack(parcel as handOff.Parcel) as Packed),
  });
}
