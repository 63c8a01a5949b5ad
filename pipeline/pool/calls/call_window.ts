import { WordBuffer } from "@interlock/collections/internal";
import { readItem, skipItem } from "../item_format.ts";
import { type CallsSettings, Job } from "../job.ts";
import { type PoolState, WorkerWord } from "../pool_state.ts";
import { callMark, CallPhase, workerOfMark } from "../protocol.ts";
import { ITEM, RESULT, SlotRing } from "../slot_ring.ts";
import { type Call, NO_SLOT } from "./call.ts";

/** The calls that are in the ring: on offer, reserved by a worker that awaits a message, or running. */
export class CallWindow {
  readonly job: Job<CallsSettings>;
  readonly ring: SlotRing;
  size = 0;
  readonly #capacity: number;
  readonly #bySlot: (Call | undefined)[];
  #nextPosition = 0;
  #lastId = 0;
  /** How many positions on offer may lead to slots that were taken back. */
  #holes = 0;
  /** How many calls were offered since `notifyWorkers`. */
  #unnotified = 0;

  /** A window of up to `capacity` calls, of which `concurrency` run at once. */
  constructor(
    state: PoolState,
    { capacity, concurrency }: { capacity: number; concurrency: number },
  ) {
    const memory = new SharedArrayBuffer(SlotRing.bytesFor(state, capacity));
    this.job = Job.create(state, { source: "calls", concurrency }, memory);
    this.ring = new SlotRing(state, this.job.descriptor.ring!);
    this.#capacity = capacity;
    this.#bySlot = new Array(this.ring.length).fill(undefined);
  }

  /** Whether the positions on offer could lap the workers, unless `takeBackAll` is called. */
  get isFragmented(): boolean {
    return this.#holes >= this.#capacity / 2;
  }

  at(slot: number): Call {
    return this.#bySlot[slot]!;
  }

  withId(id: number): Call | undefined {
    const call = this.#bySlot[id % this.ring.length];
    return call?.id === id ? call : undefined;
  }

  /** The calls, those that were offered last first. */
  calls(): Call[] {
    const calls: Call[] = [];
    for (let position = this.#nextPosition - 1; calls.length < this.size; position--) {
      const call = this.#bySlot[this.ring.slotAt(position)];
      if (call !== undefined) calls.push(call);
    }
    return calls;
  }

  /** The worker that has claimed the call, or a negative number. */
  workerOf({ slot }: Call): number {
    return workerOfMark(this.ring.markOf(slot));
  }

  isInPhase(call: Call, phase: number): boolean {
    const mark = this.ring.markOf(call.slot);
    return mark >= 0 && mark === callMark(workerOfMark(mark), phase);
  }

  /** Offers an encoded call to workers that are awake. It is false while one is using the heap. */
  offer(call: Call): boolean {
    const { ring } = this;
    while (this.#bySlot[ring.slotAt(this.#nextPosition)]) this.#nextPosition++;
    const slot = ring.slotAt(this.#nextPosition);
    try {
      if (call.encoded !== undefined && !ring.store(slot, ITEM, call.encoded)) return false;
      call.dropEncoded();
      ring.prepareResult(slot);
    } catch {
      // The pool's memory is full, and a message needs none of it.
      if (call.encoded !== undefined) call.useMessage();
    }
    this.#insert(call, slot);
    ring.open(slot);
    this.job.range.offer(++this.#nextPosition);
    this.#unnotified++;
    return true;
  }

  get isNotificationDue(): boolean {
    return this.#unnotified > 0;
  }

  /** Wakes the workers for the calls that were offered. */
  notifyWorkers(): void {
    const { state } = this.ring;
    if (this.#unnotified === 1) state.notifyOfCall();
    else if (this.#unnotified > 1) state.events.notify();
    this.#unnotified = 0;
  }

  /** Gives a call a slot but no position. The worker starts nothing else until its message is there. */
  reserve(call: Call, worker: number): void {
    const { ring } = this;
    let position = this.#nextPosition;
    while (this.#bySlot[ring.slotAt(position)]) position++;
    this.#insert(call, ring.slotAt(position));
    ring.setMark(call.slot, callMark(worker, CallPhase.reserved));
    ring.state.add(worker, WorkerWord.callsExpected, 1);
  }

  readResult({ slot }: Call): unknown {
    const { memory, any } = this.ring.state;
    return readItem(memory.current(), this.ring.areaOf(slot, RESULT), any);
  }

  remove(call: Call): void {
    this.ring.freeLargeAreas(call.slot);
    this.#bySlot[call.slot] = undefined;
    call.slot = NO_SLOT;
    this.size--;
  }

  /** Removes a call, unless a worker has claimed it. */
  tryTakeBack(call: Call): boolean {
    if (!this.ring.tryClose(call.slot)) return false;
    this.#holes++;
    this.remove(call);
    return true;
  }

  /** Removes all positions, and all calls that no worker has claimed, which keep their copies. */
  takeBackAll(): Call[] {
    const { ring } = this;
    this.job.range.withdraw();
    this.#holes = 0;
    const unclaimed = this.calls().filter(({ slot }) => ring.tryClose(slot));
    for (const call of unclaimed) {
      if (!call.isByMessage) call.encoded = this.#copyItem(call);
      this.remove(call);
    }
    return unclaimed;
  }

  #copyItem({ slot }: Call): WordBuffer {
    const words = this.ring.state.memory.current();
    const at = this.ring.areaOf(slot, ITEM);
    const copy = WordBuffer.rent();
    copy.append(words, at, skipItem(words, skipItem(words, at)) - at);
    return copy;
  }

  #insert(call: Call, slot: number): void {
    const { length } = this.ring;
    // The slot can be read from the id. Ids repeat only after 2^52 / length calls.
    this.#lastId = (this.#lastId + length) % 2 ** 52;
    call.id = this.#lastId + slot;
    call.slot = slot;
    this.ring.label(slot, call.id, call.flags);
    this.#bySlot[slot] = call;
    this.size++;
  }
}
