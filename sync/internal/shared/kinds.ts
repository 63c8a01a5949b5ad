// The classes whose instances can cross threads alive.

/** How the instances of one class travel. */
export interface Kind<T extends object = object> {
  /** The same on every thread. */
  name: string;
  /** The URL that defines the class, if a receiver may import it on demand. */
  module?: string;
  /** Gives what a thread call can carry. */
  pack(instance: T): unknown;
  /** Builds the receiver's instance from that. */
  unpack(data: unknown): T;
}

const byName = new Map<string, Kind>();
const byPrototype = new Map<object, Kind>();

/** In a bundle a module's URL is the whole program's, which must not be run again. */
const IS_BUNDLED = !/\/internal\/shared\/kinds\.[jt]s(\?|$)/.test(import.meta.url);

/** Lets instances of `Class` and of its subclasses cross threads. */
export function registerKind<T extends object>(Class: { prototype: T }, kind: Kind<T>): void {
  if (byName.has(kind.name)) {
    throw new TypeError(`Cannot make "${kind.name}" shareable: another class has that name`);
  }
  const entry = { ...kind, module: IS_BUNDLED ? undefined : kind.module } as Kind;
  byName.set(kind.name, entry);
  byPrototype.set(Class.prototype, entry);
}

/** The kind of the nearest registered class, starting at `prototype`. */
export function kindOf(prototype: object | null): Kind | undefined {
  if (prototype === null) return undefined;
  return byPrototype.get(prototype) ?? kindOf(Object.getPrototypeOf(prototype));
}

/** The kind with this name, if its class is loaded on this thread. */
export function kindNamed(name: string): Kind | undefined {
  return byName.get(name);
}
