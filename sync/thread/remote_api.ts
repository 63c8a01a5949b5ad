// A thread's `call`. Any name on it is a remote function, since a worker may add functions late or
// expose a proxy. The exceptions are names that tools look for on every object that they meet.

import type { Connection } from "./connection.ts";
import { noSuchFunction } from "./protocol.ts";

/** What serialisers, loggers, test matchers and frameworks probe for, beyond marker names. */
const PROBES = [
  "asymmetricMatch",
  "cause",
  "equals",
  "getMockName",
  "hasAttribute",
  "inspect",
  "length",
  "message",
  "name",
  "nodeName",
  "nodeType",
  "pipe",
  "stack",
  "tagName",
  "toAsymmetricMatcher",
  "toISOString",
  "toJSON",
];

/** Such as `__v_raw`, `_isMockFunction`, `$$typeof` and `@@__IMMUTABLE_MAP__@@`. */
const MARKER_NAME = /^[_$@]/;

/** The functions of the thread behind `connection`. */
export function remoteApi(connection: Connection): object {
  const exposed = new Set(connection.names);
  // Resolving a promise with `call` must not run a remote function.
  exposed.delete("then");
  return new Proxy({}, {
    get(target, name): unknown {
      if (name === Symbol.toPrimitive) return () => `[functions of thread "${connection.name}"]`;
      if (typeof name === "symbol") return undefined;
      if (!exposed.has(name)) {
        if (name === "toString") return refuseToString;
        if (name in target) return Reflect.get(target, name);
        if (name === "then" || PROBES.includes(name) || MARKER_NAME.test(name)) return undefined;
      }
      return (...args: unknown[]) => connection.call(name, args);
    },
  });
}

/** Fails as any missing function does, but without a message, and harmlessly if no one awaits it. */
function refuseToString(): Promise<never> {
  const refusal = Promise.reject(noSuchFunction("toString"));
  refusal.catch(() => {});
  return refusal;
}
