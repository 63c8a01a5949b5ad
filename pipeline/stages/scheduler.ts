import { CALLER_STRIDE, TimeSlice } from "./time_slice.ts";

/** How long a scheduler may keep timers, messages and I/O waiting, in milliseconds. */
const SLICE = 5;

const resolved = /* @__PURE__ */ Promise.resolve();

/** Calls back after a turn of the event loop, without the least delay that timers have. */
export function afterTurn(callback: () => void): void {
  const { setImmediate } = globalThis as { setImmediate?(callback: () => void): unknown };
  if (setImmediate !== undefined) return void setImmediate(callback);
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = () => {
    port1.close();
    callback();
  };
  port2.postMessage(undefined);
}

/** Repeats a round of work for as long as something asks for another, never within itself. */
export class Scheduler {
  readonly #round: () => void;
  readonly #timeSlice = new TimeSlice(SLICE, CALLER_STRIDE);
  #isWanted = false;
  #isActive = false;

  /** `round` must not throw. */
  constructor(round: () => void) {
    this.#round = round;
  }

  /** Whether another round will follow. */
  get isWanted(): boolean {
    return this.#isWanted;
  }

  /** Asks for a round. */
  wake(): void {
    this.#isWanted = true;
    if (this.#isActive) return;
    this.#isActive = true;
    resolved.then(this.#work);
  }

  readonly #work = (): void => {
    while (this.#isWanted) {
      this.#isWanted = false;
      this.#round();
      if (this.#timeSlice.tick()) return afterTurn(this.#work);
    }
    this.#isActive = false;
  };
}
