import { CancellationToken, type WaitOptions } from "@interlock/sync";
import { CANCELLATION, type Deferred, deferred, within } from "@interlock/sync/internal";
import { CallState } from "./board.ts";
import type { Crew } from "./crew.ts";
import type { Request } from "./errand.ts";
import type { Seat } from "./seat.ts";

interface Call extends Omit<Deferred<unknown>, "promise"> {
  request: Request;
  token: CancellationToken | undefined;
}

/** Hands `run` calls to workers in order, one to a worker, so that none waits behind a slow one. */
export class CallQueue {
  readonly #crew: Crew;
  readonly #idle: Seat[];
  readonly #waiting = new Set<Call>();
  /** Read only while a call waits, so it never ends. A new one would pass all deleted calls. */
  #line = this.#waiting.values();

  constructor(crew: Crew) {
    this.#crew = crew;
    this.#idle = [...crew.seats];
  }

  async run(
    task: string,
    item: unknown,
    options: WaitOptions & { context?: unknown },
  ): Promise<unknown> {
    const { context, signal, timeout = Infinity } = options;
    const token = signal || timeout !== Infinity ? new CancellationToken() : undefined;
    const { promise, resolve, reject } = deferred<unknown>();
    const request: Request = ["call", task, item, context, token];
    const call: Call = { request, token, resolve, reject };
    this.#crew.accept();
    try {
      const seat = this.#takeSeat();
      if (seat === undefined) this.#waiting.add(call);
      else this.#serve(seat, call);
      return await (token ? within(promise, "WorkerPool.run", options) : promise);
    } catch (error) {
      // An iterator that stands still keeps alive every table that its set has outgrown.
      if (this.#waiting.delete(call)) this.#line = this.#waiting.values();
      token?.[CANCELLATION].cancel(error);
      throw error;
    } finally {
      this.#crew.discharge();
    }
  }

  /** The seat that was used last, whose caches are warm, unless another could start sooner. */
  #takeSeat(): Seat | undefined {
    const index = this.#idle.findLastIndex((seat) => !seat.isSlow);
    return this.#idle.splice(index, 1)[0];
  }

  async #serve(seat: Seat, { request, token, resolve, reject }: Call): Promise<void> {
    const { board, number } = seat;
    board.setCallState(number, CallState.posted);
    const hadArrived = (): boolean => board.callState(number) !== CallState.posted;
    try {
      resolve(
        await seat.ask(request, {
          isAnswer: () => board.callState(number) === CallState.threw,
          hadArrived,
          recover(error): boolean {
            if (hadArrived()) throw error;
            return !token?.isCancellationRequested;
          },
        }),
      );
    } catch (error) {
      reject(error);
    }
    if (this.#waiting.size === 0) return void this.#idle.push(seat);
    const next = this.#line.next().value!;
    this.#waiting.delete(next);
    this.#serve(seat, next);
  }
}
