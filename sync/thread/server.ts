import { ThreadStoppedError } from "../errors.ts";
import { isError } from "../internal/brand.ts";
import { CANCELLATION } from "../internal/cancellation.ts";
import { isThenable } from "../internal/check.ts";
import {
  declareDead,
  moveToRegistry,
  self,
  sharedNow,
} from "../internal/shared/thread_registry.ts";
import { simplifyError } from "../internal/simplify_error.ts";
import { interruptWaiters } from "../internal/wait/park.ts";
import { context } from "../internal/wait/wait.ts";
import { moveChildren } from "./connection.ts";
import { pack, simplifyForMessage, unpack } from "./hand_off.ts";
import { holdLifeLock } from "./life_lock.ts";
import { hasEnded, leaveSharedMemory, type ParentPort } from "./parent_port.ts";
import { type Job, noSuchFunction, receive, type Report, type Request } from "./protocol.ts";
import { stopToken } from "./stop_token.ts";

/** How long a thread that has crashed waits for its spawner's `close`, in milliseconds. */
const CRASH_GRACE = 200;

/** The function that `api` offers under `name`. What every object inherits does not count. */
export function exposedFunction(api: object, name: string): (...args: unknown[]) => unknown {
  const found = Reflect.get(api, name);
  if (typeof found === "function" && found !== Reflect.get(Object.prototype, name)) return found;
  throw noSuchFunction(name);
}

/** The names of the properties of `api` and of its class, without those of every object. */
function namesOf(api: object | null): string[] {
  if (api === null || api === Object.prototype) return [];
  const own = Object.getOwnPropertyNames(api).filter((name) => name !== "constructor");
  return [...own, ...namesOf(Object.getPrototypeOf(api))];
}

/** What a worker passed to `expose`. */
interface Service {
  api: object;
  onStop: (() => unknown) | undefined;
}

/** The thread's own side of its life: it answers calls until it is stopped or crashes. */
export class Server {
  readonly #port: ParentPort;
  readonly #service: Service;
  #job: Job | undefined;
  #running = 0;
  #stopping = false;
  #crashed = false;

  constructor(port: ParentPort, service: Service) {
    this.#port = port;
    this.#service = service;
    receive<Request>(port, (request) => this.#handle(request));
    // After a turn of the event loop, so that a module that throws further down fails to spawn.
    setTimeout(async () => {
      const lifeLock = await holdLifeLock();
      port.post(
        {
          interlock: "ready",
          threadId: self.id,
          names: namesOf(service.api),
          stopToken,
          lifeLock,
          now: sharedNow(),
        } satisfies Report,
      );
    });
  }

  #handle(request: Request): void {
    switch (request.interlock) {
      case "welcome":
        return this.#join(request);
      case "move":
        moveToRegistry({ registry: request.registry, id: self.id });
        return moveChildren();
      case "call":
        if (!this.#crashed) this.#answer(request);
        return;
      case "stop":
        this.#stopping = true;
        interruptWaiters();
        this.#finishIfDrained();
        return;
      case "close":
        return this.#port.close();
    }
  }

  #join({ registration, name, skew }: Request & { interlock: "welcome" }): void {
    moveToRegistry(registration);
    moveChildren();
    self.skew = skew;
    context.isStopping = () => stopToken.isCancellationRequested;
    this.#port.onEnd(() => this.#end(name));
    this.#port.onError((error) => this.#crash(error));
  }

  #end(name: string): void {
    declareDead(self.id, name);
    // An end inside `transact` leaves it open, and calls in there take no locks.
    context.transaction = undefined;
    leaveSharedMemory();
  }

  #crash(error: unknown): void {
    if (hasEnded()) return;
    if (error instanceof ThreadStoppedError && stopToken.isCancellationRequested) return;
    this.#crashed = true;
    this.#sendError({ interlock: "crashed" }, error);
    // A wait that blocked from here on would keep the thread from ending.
    stopToken[CANCELLATION].cancel(new ThreadStoppedError("This thread has crashed"));
    setTimeout(() => this.#port.close({ flush: false }), CRASH_GRACE);
  }

  async #answer({ id, name, parcel }: Request & { interlock: "call" }): Promise<void> {
    const { api } = this.#service;
    this.#running++;
    try {
      const args = unpack(parcel) as unknown[];
      const result = name === undefined
        ? (this.#job = args[0] as Job | null ?? this.#job!).serve(api, ...args.slice(1))
        : exposedFunction(api, name).apply(api, args);
      this.#send({ interlock: "return", id }, isThenable(result) ? await result : result);
    } catch (error) {
      this.#sendError({ interlock: "throw", id }, error);
    }
    this.#running--;
    if (this.#stopping) this.#finishIfDrained();
  }

  /** Sends a one-way message. */
  sendMessage(tag: unknown, value: unknown, isError: boolean): void {
    const head = { interlock: "message", tag, isError } as const;
    if (isError) this.#sendError(head, value);
    else this.#send(head, value);
  }

  #send(head: Partial<Report>, value: unknown): void {
    const transfers: object[] = [];
    this.#port.post({ ...head, parcel: pack(value, transfers) }, transfers);
  }

  #sendError(head: Partial<Report>, error: unknown): void {
    try {
      this.#send(head, isError(error) ? error : simplifyForMessage(error));
    } catch {
      // A shareable class's `pack` threw, so leave out the live objects too.
      this.#send(head, simplifyError(error));
    }
  }

  async #finishIfDrained(): Promise<void> {
    if (this.#running > 0 || this.#crashed) return;
    const { onStop } = this.#service;
    if (onStop !== undefined) {
      context.isStopping = () => this.#crashed;
      try {
        await onStop();
      } catch (error) {
        this.#sendError({ interlock: "stopFailed" }, error);
      }
    }
    this.#port.post({ interlock: "drained" } satisfies Report);
  }
}
