// The `AbortSignal` that follows a token, and how long that keeps the token's memory.
//
// A signal must fire even if nothing refers to it, since `fetch` and `AbortSignal.any` hold it
// weakly or not at all. So it is kept for as long as the token can still be cancelled. Only a
// holder of the original token object can do that, as a source is. Once that object is collected,
// the token is made final, and watchers on all threads let go. A source that was sent to another
// thread is the exception: nothing tells when the last of its copies has gone.

import type { Cancellation } from "./cancellation.ts";
import type { Shared } from "./shared/shared.ts";

/** By id, since a token that is sent with each call arrives as a new object each time. */
const controllers = new Map<string, AbortController>();
const ON_SENT = /* @__PURE__ */ Symbol("onSent");

const originals = /* @__PURE__ */ new FinalizationRegistry<Cancellation>((state) => {
  if (!state.isCancellableElsewhere) state.finalize();
});

/** This thread's controller for the token with this id. It follows `state` unless that is over. */
export function controllerOf(id: string, state: Cancellation): AbortController {
  const known = controllers.get(id);
  if (known !== undefined) return known;
  const controller = new AbortController();
  if (state.isOver) return controller;
  controllers.set(id, controller);
  const forget = (): unknown => controllers.delete(id);
  state.watch((reason) => {
    forget();
    controller.abort(reason);
  }, forget);
  return controller;
}

/** Makes `state` final once `original`, the token object that created it, is collected. */
export function finalizeWhenCollected(original: object, state: Cancellation): void {
  if (!state.isCancellableElsewhere) originals.register(original, state);
}

/** One getter for all handles: V8 would put one for each, and all that it holds, in old space. */
const SENT = {
  enumerable: true,
  get(this: { [ON_SENT](): void }): void {
    this[ON_SENT]();
  },
};

/** Calls `listener` whenever `object` is sent, by any route: each of them copies its handle. */
export function whenSent({ handle }: Shared, listener: () => void): void {
  Reflect.set(handle, ON_SENT, listener);
  Object.defineProperty(handle, "sent", SENT);
}
