import { InvalidOperationError, ThreadStoppedError } from "../errors.ts";
import { assertFunction, assertOptions, describe, isThenable } from "../internal/check.ts";
import { simplifyError } from "../internal/simplify_error.ts";
import { interruptWaiters } from "../internal/wait/park.ts";
import { joinRegistry, self, sharedNow } from "../internal/shared/thread_registry.ts";
import { context } from "../internal/wait/wait.ts";
import { pack, unpack } from "./hand_off.ts";
import { type Job, receive, type Report, type Request } from "./protocol.ts";
import { holdLifeLock, isMainThread, type ParentPort, parentPort } from "./runtime.ts";
import { stopToken } from "./stop_token.ts";

/** The options of {@linkcode expose}. */
export interface ExposeOptions {
  /** The shared classes that this worker receives. Only a bundle needs them named. */
  classes?: readonly { prototype: object }[];
  /**
   * Runs when the thread is stopped, after its calls have ended, and is awaited: for closing
   * connections. Interlock's waits work inside it. If it fails, `stop` rejects with its error, and
   * the thread still ends.
   */
  onStop?: () => unknown;
}

let server: Server | undefined;

/**
 * Serves the functions of `api` to the thread that spawned this one, and returns it. On the main
 * thread it only returns it, so the module can be imported anywhere.
 *
 * @example
 * ```ts
 * import { expose, type Mutex } from "@interlock/sync";
 *
 * export const api = expose({
 *   bump(mutex: Mutex, counter: Int32Array): number {
 *     return mutex.runSync(() => ++counter[0]);
 *   },
 * });
 * ```
 */
export function expose<Api extends object>(api: Api, options: ExposeOptions = {}): Api {
  if (typeof api !== "object" || api === null) {
    throw new TypeError(`Cannot expose ${describe(api)}: it must be an object of functions`);
  }
  assertOptions(options);
  // Being named here is all that it takes for a bundler to keep a class.
  for (const Class of options.classes ?? []) assertFunction(Class, "a class");
  if (options.onStop !== undefined) assertFunction(options.onStop, "onStop");
  if (isMainThread) return api;
  if (server !== undefined) {
    throw new InvalidOperationError("Cannot expose again: this worker already serves an API");
  }
  server = new Server(api, parentPort(), options.onStop);
  return api;
}

/** The function that `api` offers under `name`. What every object inherits does not count. */
export function exposedFunction(api: object, name: string): (...args: unknown[]) => unknown {
  const found = Reflect.get(api, name);
  if (typeof found === "function" && found !== Reflect.get(Object.prototype, name)) return found;
  throw new TypeError(`Cannot call ${describe(name)}: the worker exposes no such function`);
}

class Server {
  readonly #api: object;
  readonly #port: ParentPort;
  readonly #onStop: ExposeOptions["onStop"];
  #job: Job | undefined;
  #running = 0;
  #stopping = false;

  constructor(api: object, port: ParentPort, onStop: ExposeOptions["onStop"]) {
    this.#onStop = onStop;
    this.#api = api;
    this.#port = port;
    receive<Request>(port, (request) => this.#handle(request));
    // After a turn of the event loop, so that a module that throws further down fails to spawn.
    setTimeout(async () => {
      const lifeLock = await holdLifeLock();
      port.post({ interlock: "ready", stopToken, lifeLock, now: sharedNow() } satisfies Report);
    });
  }

  #handle(request: Request): void {
    switch (request.interlock) {
      case "welcome":
        joinRegistry(request.registration);
        self.skew = request.skew;
        context.isStopping = () => stopToken.isCancellationRequested;
        return this.#port.onError((error) => {
          if (error instanceof ThreadStoppedError && stopToken.isCancellationRequested) return;
          this.#sendError({ interlock: "crashed" }, error);
        });
      case "call":
        return void this.#answer(request);
      case "stop":
        this.#stopping = true;
        interruptWaiters();
        return void this.#reportIfDrained();
      case "close":
        return this.#port.close();
    }
  }

  async #answer({ id, name, parcel }: Request & { interlock: "call" }): Promise<void> {
    this.#running++;
    try {
      const args = unpack(parcel) as unknown[];
      const result = name === undefined
        ? (this.#job = args[0] as Job | null ?? this.#job!).serve(this.#api, ...args.slice(1))
        : exposedFunction(this.#api, name).apply(this.#api, args);
      this.#send({ interlock: "return", id }, isThenable(result) ? await result : result);
    } catch (error) {
      this.#sendError({ interlock: "throw", id }, error);
    }
    this.#running--;
    this.#reportIfDrained();
  }

  #send(head: Partial<Report>, value: unknown): void {
    const transfers: object[] = [];
    this.#port.post({ ...head, parcel: pack(value, transfers) }, transfers);
  }

  #sendError(head: Partial<Report>, error: unknown): void {
    try {
      this.#send(head, error);
    } catch {
      this.#send(head, simplifyError(error));
    }
  }

  async #reportIfDrained(): Promise<void> {
    if (!this.#stopping || this.#running > 0) return;
    try {
      if (this.#onStop !== undefined) context.isStopping = () => false;
      await this.#onStop?.();
    } catch (error) {
      this.#sendError({ interlock: "stopFailed" }, error);
    }
    this.#port.post({ interlock: "drained" } satisfies Report);
  }
}
