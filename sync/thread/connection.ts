import { CancellationToken } from "../cancellation_token.ts";
import { ThreadStoppedError } from "../errors.ts";
import { CANCELLATION } from "../internal/cancellation.ts";
import { type Deferred, deferred } from "../internal/deferred.ts";
import { registerError } from "../internal/error_record.ts";
import {
  currentRegistry,
  declareDead,
  registerThread,
  sharedNow,
  terminating,
} from "../internal/shared/thread_registry.ts";
import type { ChildPort } from "./child_port.ts";
import { pack, type Parcel, unpack } from "./hand_off.ts";
import { type LifeLockWatch, watchLifeLock } from "./life_lock.ts";
import {
  type MessageListener,
  type Ready,
  receive,
  type Report,
  type Request,
} from "./protocol.ts";

/** A thread ended before it answered a call. */
export class ThreadExitError extends Error {
  static {
    registerError(this, "ThreadExitError");
  }
}

/** How a thread ended. */
export interface ThreadExit {
  /** By `stop`, by ending itself, by an error that nothing caught, or by `kill`. */
  reason: "stopped" | "exited" | "crashed" | "killed";
  /** What it crashed with. */
  error?: unknown;
}

/** How long the last messages of a thread that ended by itself may trail the report of its end. */
const TRAILING_MESSAGE_DELAY = 20;

/** The live threads that this one has welcomed. */
const children = new Set<Connection>();

/** Has the threads that this one spawned follow it to the registry that it has just moved to. */
export function moveChildren(): void {
  for (const child of children) child.moveTo(currentRegistry());
}

/** The spawner's side of one thread's life. */
export class Connection {
  /** Settles when the thread has called `expose`, or cannot. */
  readonly ready: Deferred<void> = deferred();
  /** Resolves on confirmed death. */
  readonly exited: Deferred<ThreadExit> = deferred();
  /** The thread's id in lock words, once it is ready. */
  id = 0;
  /** The names of the functions that it had when it was ready. */
  names: readonly string[] = [];
  /** Gets the thread's one-way messages. */
  onMessage: MessageListener | undefined;
  readonly #name: string | undefined;
  readonly #port: ChildPort;
  readonly #startedAt = sharedNow();
  readonly #calls = new Map<number, Deferred<unknown>>();
  readonly #handled: () => Promise<unknown>;
  #nextCall = 0;
  #stopToken: CancellationToken | undefined;
  #stopFailure: { value: unknown } | undefined;
  #lifeLock: LifeLockWatch | undefined;
  #closed = false;
  #dead = false;
  /** Set once the thread is on its way out, after which it takes no calls. */
  #exit: ThreadExit | undefined;

  /** Follows a worker that has just been started. */
  constructor(port: ChildPort, name: string | undefined) {
    this.#port = port;
    this.#name = name;
    this.#handled = receive<Report>(port, (report) => this.#handle(report));
    port.onError((error) => this.#crash(error));
    port.onExit(() => this.#lifeLock ?? this.#confirmExit());
  }

  /** The name given to `spawn`, or else the id. */
  get name(): string {
    return this.#name ?? String(this.id);
  }

  /** Posts a call before it returns. */
  call(name: string | undefined, args: unknown[]): Promise<unknown> {
    const id = this.#nextCall++;
    const call = deferred<unknown>();
    try {
      if (this.#exit !== undefined) throw this.#exitError("call");
      const transfers: object[] = [];
      this.#post({ interlock: "call", id, name, parcel: pack(args, transfers) }, transfers);
      this.#calls.set(id, call);
    } catch (error) {
      call.reject(error);
    }
    return call.promise;
  }

  /** Asks the thread to unwind and end. */
  requestStop(): void {
    if (this.#exit !== undefined) return;
    this.#exit = { reason: "stopped" };
    this.#interrupt();
    this.#post({ interlock: "stop" });
  }

  /** Throws the error of the thread's `onStop`, if it failed. Only the first caller gets it. */
  throwIfStopFailed(): void {
    const failure = this.#stopFailure;
    this.#stopFailure = undefined;
    if (failure !== undefined) throw failure.value;
  }

  /** Has the thread use another registry. */
  moveTo(registry: SharedArrayBuffer): void {
    this.#post({ interlock: "move", registry });
  }

  /** Ends the thread as soon as the runtime can. */
  kill(): void {
    if (this.#dead) return;
    if (this.#exit?.reason !== "crashed") this.#exit = { reason: "killed" };
    if (!children.has(this)) return this.#port.terminate();
    terminating.add(this.id);
    if (this.#port.terminateFeignsDeath) this.#close();
    else this.#port.terminate();
  }

  /** Lets the process exit although the thread was killed and still runs. */
  unref(): void {
    // Without a life lock the runtime ends a killed thread promptly, and reports that.
    if (this.#dead || this.#lifeLock === undefined) return;
    this.#lifeLock.unref();
    this.#port.unref();
  }

  #interrupt(): void {
    this.#stopToken![CANCELLATION].cancel(new ThreadStoppedError("This thread was asked to stop"));
  }

  #post(request: Request, transfers?: object[]): void {
    this.#port.post(request, transfers);
  }

  #handle(report: Report): void {
    switch (report.interlock) {
      case "ready":
        return this.#welcome(report);
      case "return":
      case "throw":
        return this.#finishCall(report);
      case "message": {
        const { value, failed = false } = open(report.parcel);
        return this.onMessage?.(report.tag, value, failed || report.isError);
      }
      case "crashed":
        return this.#crash(open(report.parcel).value);
      case "stopFailed":
        this.#stopFailure = open(report.parcel);
        return;
      case "drained":
        return this.#close();
    }
  }

  #welcome({ threadId, names, stopToken, lifeLock, now }: Ready): void {
    this.#port.stopGreeting();
    if (this.#exit !== undefined) return;
    let registration;
    try {
      // This refuses a worker that runs a release with another memory layout.
      this.#stopToken = CancellationToken.from(stopToken);
      registration = registerThread(threadId);
    } catch (error) {
      return this.ready.reject(error);
    }
    this.id = registration.id;
    this.names = names;
    children.add(this);
    if (lifeLock !== undefined) this.#lifeLock = watchLifeLock(lifeLock, () => this.#confirmExit());
    // The clocks disagree only if the wall clock was set between the two threads' starts.
    const latest = sharedNow();
    const skew = now >= this.#startedAt && now <= latest + 1 ? 0 : latest - now;
    this.#post({ interlock: "welcome", registration, name: this.name, skew });
    this.ready.resolve();
  }

  #finishCall({ interlock, id, parcel }: Extract<Report, { id: number }>): void {
    const call = this.#calls.get(id);
    this.#calls.delete(id);
    const { value, failed } = open(parcel);
    if (failed || interlock === "throw") call?.reject(value);
    else call?.resolve(value);
  }

  #crash(error: unknown): void {
    if (this.#exit === undefined || this.#exit.reason === "stopped") {
      this.#exit = { reason: "crashed", error };
    }
    if (this.#stopToken === undefined) return this.ready.reject(error);
    // It may have blocked since, and would never see the message.
    this.#interrupt();
    this.#close();
  }

  #close(): void {
    this.#closed = true;
    this.#post({ interlock: "close" });
  }

  async #confirmExit(): Promise<void> {
    this.#dead = true;
    if (children.delete(this)) declareDead(this.id, this.name);
    if (this.#lifeLock !== undefined && !this.#closed) {
      await new Promise((resolve) => setTimeout(resolve, TRAILING_MESSAGE_DELAY));
    }
    await this.#handled();
    this.#port.terminate();
    this.#exit ??= { reason: "exited" };
    this.ready.reject(
      new ThreadExitError("Cannot spawn a thread: it ended without calling expose"),
    );
    for (const call of this.#calls.values()) call.reject(this.#exitError("get an answer from"));
    this.#calls.clear();
    this.exited.resolve(this.#exit);
  }

  #exitError(action: string): ThreadExitError {
    const { reason, error } = this.#exit!;
    const fate = reason === "stopped" || reason === "killed" ? `was ${reason}` : reason;
    const message = `Cannot ${action} thread "${this.name}": it ${fate}`;
    return new ThreadExitError(message, reason === "crashed" ? { cause: error } : undefined);
  }
}

/** What is in the parcel, or why it cannot be had. */
function open(parcel: Parcel): { value: unknown; failed?: true } {
  try {
    return { value: unpack(parcel) };
  } catch (error) {
    return { value: error, failed: true };
  }
}
