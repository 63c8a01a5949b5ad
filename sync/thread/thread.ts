import { assertDuration, assertOptions } from "../internal/check.ts";
import { ASYNC_DISPOSE } from "../internal/dispose.ts";
import { INSPECT, type InspectArguments, show } from "../internal/inspect.ts";
import { within } from "../internal/wait/park.ts";
import type { Connection, ThreadExit } from "./connection.ts";
import {
  type Job,
  type MessageListener,
  noSuchFunction,
  ON_MESSAGE,
  SERVE,
  UNREF,
} from "./protocol.ts";

/** The functions of `Api` as another thread calls them: each returns a promise. */
export type Remote<Api> = {
  readonly [Name in keyof Api as Api[Name] extends (...args: never[]) => unknown ? Name : never]:
    Api[Name] extends (...args: infer Args) => infer Result
      ? (...args: Args) => Promise<Awaited<Result>>
      : never;
};

/** What a thread offers when its type is not given. */
export type UnknownApi = Record<string, (...args: unknown[]) => unknown>;

/** The options of {@linkcode Thread.stop}. */
export interface StopOptions {
  /** Milliseconds until a `TimeoutError`; 5,000 by default. */
  timeout?: number;
}

/** The property that holds a thread's id, as lock words record it. */
export const THREAD_ID: unique symbol = Symbol("id");

/** A worker that `spawn` started. It keeps the process alive until it ends. */
export class Thread<Api = UnknownApi> implements AsyncDisposable {
  readonly #connection: Connection;

  /** The worker's exposed functions. A call is posted at once, and calls start in order. */
  readonly call: Remote<Api>;

  /** Resolves once the thread is known to be dead, and never before. */
  readonly exited: Promise<ThreadExit>;

  /** Threads come from `spawn`; there is no need to make one. */
  constructor(connection: Connection) {
    this.#connection = connection;
    this.exited = connection.exited.promise;
    this.call = remoteApi(connection) as Remote<Api>;
  }

  /** The name given to `spawn`, or a number. Errors use it. */
  get name(): string {
    return this.#connection.name;
  }

  /**
   * Asks the thread to end, and waits until it has. Each of its waits that would sleep throws
   * `ThreadStoppedError`, and it ends once its calls have. It is never killed: if it is still
   * running after `timeout`, this rejects. So it does if the thread's `onStop` fails.
   */
  async stop(options: StopOptions = {}): Promise<void> {
    assertOptions(options);
    const { timeout = 5000 } = options;
    assertDuration(timeout, "timeout");
    this.#connection.requestStop();
    await within(this.exited, `stopping thread "${this.name}"`, { timeout });
    this.#connection.throwIfStopFailed();
  }

  /** Calls the runtime's own terminate. On Deno that does not stop a thread that is running. */
  kill(): void {
    this.#connection.kill();
  }

  /** Calls `stop`. */
  [ASYNC_DISPOSE](): Promise<void> {
    return this.stop();
  }

  /** The thread's id, as lock words record it. */
  get [THREAD_ID](): number {
    return this.#connection.id;
  }

  /** Runs library code in the thread. `null` stands for the last job, and is cheaper to send. */
  [SERVE](job: Job | null, ...args: unknown[]): Promise<unknown> {
    return this.#connection.call(undefined, [job, ...args]);
  }

  /** Listens for the thread's one-way messages, which all arrive before `exited` resolves. */
  [ON_MESSAGE](listener: MessageListener): void {
    this.#connection.onMessage = listener;
  }

  /** After `kill`, lets the process exit even if the runtime cannot stop the thread. */
  [UNREF](): void {
    this.#connection.unref();
  }

  /** Also keeps Vue from wrapping it in a proxy. */
  get [Symbol.toStringTag](): string {
    return "Thread";
  }

  /** Shows the thread's name. */
  [INSPECT](...runtime: InspectArguments): string {
    return show("Thread", { name: this.name }, runtime);
  }
}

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

/**
 * A thread's `call`. Any name on it is a remote function, since a worker may add functions late or
 * expose a proxy. The exceptions are names that tools look for on every object that they meet.
 */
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

/**
 * Fails as any missing function does, but without a message, and harmlessly if no one awaits it.
 */
function refuseToString(): Promise<never> {
  const refusal = Promise.reject(noSuchFunction("toString"));
  refusal.catch(() => {});
  return refusal;
}
