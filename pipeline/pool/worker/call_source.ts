import { WordBuffer } from "@interlock/collections/internal";
import { type CancellationToken, stopToken } from "@interlock/sync";
import { CANCELLATION, exposedFunction, sendToSpawner } from "@interlock/sync/internal";
import { discard, readItem, skipItem, tryWriteAsClone } from "../item_format.ts";
import type { CallsSettings, Job } from "../job.ts";
import { NO_TICKET } from "../permits.ts";
import { WorkerWord } from "../pool_state.ts";
import {
  type CallArguments,
  CallFlag,
  callMark,
  CallPhase,
  createPoolToken,
  LARGEST_CALL,
  type Notice,
} from "../protocol.ts";
import { ITEM, Outcome, RESULT, SlotRing } from "../slot_ring.ts";
import { NO_POSITION } from "../work_stealing_range.ts";
import { type Invocation, refuseStop, setLazyToken, type WorkSource } from "./work_source.ts";

/** What runs for a call that was cancelled on its way here. */
const skip = (): void => {};

/**
 * A worker's side of the calls' ring. Its tickets are slots. It takes positions one at a time, so
 * that calls start in order.
 */
export class CallSource implements WorkSource {
  readonly limit: number;
  readonly #job: Job<CallsSettings>;
  readonly #ring: SlotRing;
  readonly #worker: number;
  readonly #api: object;
  /** The slots whose arguments have come by message, in order, until they are opened. */
  readonly #delivered = new Map<number, CallArguments | undefined>();

  constructor(job: Job<CallsSettings>, worker: number, api: object) {
    this.limit = job.settings.concurrency / job.state.size;
    this.#job = job;
    this.#ring = new SlotRing(job.state, job.descriptor.ring!);
    this.#worker = worker;
    this.#api = api;
  }

  get hasOffer(): boolean {
    return this.hasDelivery || this.#job.range.hasUnreserved;
  }

  /** Whether there is a call that no other worker can take. */
  get hasDelivery(): boolean {
    return this.#delivered.size > 0;
  }

  /** Takes the message for a slot that is reserved for this worker. */
  deliver(slot: number, call: CallArguments | undefined): void {
    this.#delivered.set(slot, call);
    this.#job.state.add(this.#worker, WorkerWord.callsExpected, -1);
  }

  claim(): number {
    const ring = this.#ring, worker = this.#worker;
    const started = callMark(worker, CallPhase.started);
    if (this.hasDelivery) {
      const [slot] = this.#delivered.keys();
      ring.setMark(slot, started);
      return slot;
    }
    const { range, state } = this.#job;
    // The offer is seen first, so a call that was sent here before it is seen too.
    while (range.hasUnreserved && state.read(worker, WorkerWord.callsExpected) === 0) {
      const position = range.reserve(worker, 1);
      const slot = ring.slotAt(position);
      if (position === NO_POSITION || !ring.tryClaim(slot, started)) continue;
      if (!(ring.flagsOf(slot) & CallFlag.byMessage)) return slot;
      this.#askForMessage(slot);
    }
    return NO_TICKET;
  }

  open(slot: number): Invocation {
    const flags = this.#ring.flagsOf(slot);
    const call = flags & CallFlag.byMessage ? this.#takeDelivery(slot) : this.#read(slot, flags);
    const info = { context: call?.[2], index: 0, token: stopToken, stop: refuseStop };
    if (call === undefined || flags & CallFlag.cancelled) return { task: skip, item: 0, info };
    if (flags & CallFlag.cancellable) {
      const id = this.#ring.indexOf(slot);
      setLazyToken(info, () => this.#createToken(slot, id));
    }
    return { task: exposedFunction(this.#api, call[0]), item: call[1], info };
  }

  encode(result: unknown): unknown {
    return result;
  }

  commit(slot: number, result: unknown): void {
    if (!this.#tryStore(slot, result)) return this.#sendResult(slot, result, false);
    this.#ring.post(this.#worker, slot, Outcome.one);
    this.#job.state.results.notify();
  }

  fail(slot: number, error: unknown): boolean {
    this.#sendResult(slot, error, true);
    return true;
  }

  rest(): void {}

  #askForMessage(slot: number): void {
    this.#ring.setMark(slot, callMark(this.#worker, CallPhase.reserved));
    this.#job.state.add(this.#worker, WorkerWord.callsExpected, 1);
    this.#ring.post(this.#worker, slot, Outcome.nothing);
    this.#job.state.results.notify();
  }

  #takeDelivery(slot: number): CallArguments | undefined {
    const call = this.#delivered.get(slot);
    this.#delivered.delete(slot);
    return call;
  }

  #read(slot: number, flags: number): CallArguments {
    const { memory, any } = this.#job.state;
    const words = memory.current();
    const at = this.#ring.areaOf(slot, ITEM);
    const task = readItem(words, at, any) as string;
    const rest = readItem(words, skipItem(words, at), any);
    if (flags & CallFlag.hasContext) return [task, ...rest as [unknown, unknown]];
    return [task, rest, undefined];
  }

  #tryStore(slot: number, result: unknown): boolean {
    const buffer = WordBuffer.rent();
    try {
      return tryWriteAsClone(buffer, this.#job.state.any, result) &&
        buffer.length <= LARGEST_CALL && this.#ring.store(slot, RESULT, buffer);
    } catch {
      // The pool's memory is full, and a message needs none of it.
      return false;
    } finally {
      discard(buffer);
    }
  }

  #sendResult(slot: number, value: unknown, isError: boolean): void {
    const notice = this.#notice("result", this.#ring.indexOf(slot));
    // First, since the slot is another call's once the message has arrived.
    this.#ring.setMark(slot, callMark(this.#worker, CallPhase.answered));
    sendToSpawner(notice, value, isError);
  }

  /** The pool's thread cancels the token from now on. Until now it could only set a flag. */
  #createToken(slot: number, id: number): CancellationToken {
    const flags = this.#ring.flagsOf(slot);
    // If the call is over, the slot may be another's.
    if (this.#ring.indexOf(slot) !== id) return stopToken;
    const token = createPoolToken();
    if (flags & CallFlag.cancelled) {
      const name = flags & CallFlag.timedOut ? "TimeoutError" : "AbortError";
      token[CANCELLATION].cancel(new DOMException("The call's result is no longer wanted", name));
    } else sendToSpawner(this.#notice("token", id), token);
    return token;
  }

  #notice(kind: Notice[1], id: number): Notice {
    return [this.#job.descriptor.id, kind, id];
  }
}
