// The classes whose instances can cross threads alive.

/** How the instances of one class travel. */
export interface Kind<T extends object = object> {
  /** The same on every thread. */
  name: string;
  /** The URL that defines the class, if a receiver may import it on demand. */
  module?: string;
  /** Returns what a thread call can carry. */
  pack(instance: T): unknown;
  /** Builds the receiver's instance from that. */
  unpack(data: unknown): T;
  /** Returns what a plain `postMessage` can carry. It lets an instance be another object's part. */
  toCloneable?(instance: T): unknown;
  /** Builds the receiver's instance from that. */
  fromCloneable?(data: unknown): T;
}

/** The property by which a prototype tells its kind to other copies of the library. */
export const KIND: unique symbol = /* @__PURE__ */ Symbol.for("interlock.kind");

const byName = new Map<string, Kind>();
const byPrototype = new Map<object, Kind>();

/** Lets instances of `Class` and of its subclasses cross threads. */
export function registerKind<T extends object>(Class: { prototype: T }, kind: Kind<T>): void {
  if (byName.has(kind.name)) {
    throw new TypeError(`Cannot make "${kind.name}" shareable: another class has that name`);
  }
  byName.set(kind.name, kind);
  byPrototype.set(Class.prototype, kind);
  Reflect.defineProperty(Class.prototype, KIND, { value: kind });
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

/** In a bundle a module's URL is the whole program's, which must not be run again. */
export function isBundled(): boolean {
  return !/\/internal\/shared\/kinds\.[jt]s(\?|$)/.test(import.meta.url);
}
