import type { WaitOptionsOrSignal } from "@interlock/sync";
import { assertFunction, describe } from "@interlock/sync/internal";
import type { ObserveOptions, Unsubscribe } from "./change.ts";
import { Dispatcher } from "./internal/dispatcher.ts";
import { indicesOf, trackOwners } from "./internal/owner_index.ts";
import { signalOf, subscription } from "./internal/subscription.ts";

/** A write to one property. One that is missing, before or after, reads as `undefined`. */
export type PropertyChange<T> = {
  [K in keyof T]-?: { property: K; value: T[K]; previous: T[K] };
}[keyof T];

type Listener = (change: { property: PropertyKey; value: unknown; previous: unknown }) => void;

/** Each observable object's handler, under both the proxy and the object behind it. */
const watchers = /* @__PURE__ */ new WeakMap<object, Watcher>();

/** Assignments reach `defineProperty` too, and a setter's own writes go through the proxy. */
class Watcher implements ProxyHandler<object> {
  readonly proxy: object;
  readonly listeners = new Set<Listener>();
  readonly #dispatcher = new Dispatcher();

  constructor(target: object) {
    this.proxy = new Proxy(target, this);
  }

  defineProperty(target: object, property: PropertyKey, descriptor: PropertyDescriptor): boolean {
    return this.#write(
      target,
      property,
      () => Reflect.defineProperty(target, property, descriptor),
    );
  }

  deleteProperty(target: object, property: PropertyKey): boolean {
    return this.#write(target, property, () => Reflect.deleteProperty(target, property));
  }

  #write(target: object, property: PropertyKey, write: () => boolean): boolean {
    const before = Reflect.getOwnPropertyDescriptor(target, property);
    if (!write()) return false;
    const after = Reflect.getOwnPropertyDescriptor(target, property);
    if (!before === !after && Object.is(before?.value, after?.value)) return true;

    const indices = indicesOf(this.proxy);
    let refreshes: (() => void)[];
    try {
      refreshes = indices.map((each) => each.prepareRefresh(this.proxy));
    } catch (error) {
      if (before) Reflect.defineProperty(target, property, before);
      else Reflect.deleteProperty(target, property);
      throw error;
    }
    // Every collection and view is brought up to date before the first listener runs.
    const dispatchers = [...indices.map(({ owner }) => owner.dispatcher), this.#dispatcher];
    Dispatcher.batchAll(dispatchers, () => {
      this.#announce({ property, value: after?.value, previous: before?.value });
      for (const refresh of refreshes) refresh();
    });
    return true;
  }

  #announce(change: Parameters<Listener>[0]): void {
    for (const listener of this.listeners) {
      this.#dispatcher.enqueue({
        deliver: () => {
          if (this.listeners.has(listener)) this.#dispatcher.attempt(listener, change);
        },
      });
    }
  }
}

/**
 * Returns a proxy of `object` whose property writes reach {@linkcode observeProperties}, and reach
 * the collections that hold the proxy, as an item or a value, as a `refresh`. It is shallow, and
 * does not see writes to `object` itself.
 *
 * @example
 * ```ts
 * import { ObservableList, observableObject } from "@interlock/observable";
 * import { assertEquals } from "@std/assert";
 *
 * const task = observableObject({ title: "Ship it", done: false });
 * const open = new ObservableList([task]).filtered((task) => !task.done);
 * task.done = true;
 * assertEquals(open.size, 0);
 * ```
 */
export function observableObject<T extends object>(object: T): T {
  if (Object.prototype.toString.call(object) !== "[object Object]") {
    throw new TypeError(
      `Cannot observe ${describe(object)}: it must be an object that keeps its state in properties`,
    );
  }
  let watcher = watchers.get(object);
  if (!watcher) {
    watcher = new Watcher(object);
    watchers.set(object, watcher).set(watcher.proxy, watcher);
    trackOwners(watcher.proxy);
  }
  return watcher.proxy as T;
}

/** Calls `listener` after each write that changes a property of an {@linkcode observableObject}. */
export function observeProperties<T extends object>(
  object: T,
  listener: (change: PropertyChange<T>) => void,
  options: WaitOptionsOrSignal<ObserveOptions> = {},
): Unsubscribe {
  const watcher = watchers.get(object);
  if (watcher?.proxy !== object || !watcher) {
    throw new TypeError(`Cannot observe ${describe(object)}: it is not from observableObject()`);
  }
  assertFunction(listener, "listener");
  return subscription(() => {
    const own: Listener = (change) => listener(change as PropertyChange<T>);
    watcher.listeners.add(own);
    return () => watcher.listeners.delete(own);
  }, signalOf(options));
}
