// One thread's Atomics, timers and clock during one schedule.

import { TOKEN_POLL_INTERVAL, WATCHDOG_INTERVAL } from "@interlock/sync/internal";
import { At, type SchedulerMemory, SLOTS, Status } from "./scheduler_memory.ts";
import { type Access, perform, type Simulation, type Words } from "./globals.ts";
import { OVER, type Scheduler } from "./scheduler.ts";
import { injectedError, mayThrow } from "./throws.ts";
import { Timer, type Timers } from "./timers.ts";

/** A fault to put into every such call, to show that the explorer notices. */
export type Sabotage = "notify" | "compareExchange";

/** What a simulated thread is made of. */
export interface Setting {
  memory: SchedulerMemory;
  scheduler: Scheduler;
  timers: Timers;
  thread: number;
  /** The memory that the threads share, in the same order on each. */
  buffers: ArrayBufferLike[];
  /** The memory that tells who is dead. */
  registry: ArrayBufferLike;
  sabotage: Sabotage | undefined;
  /** Takes the lines of the trace, if one is wanted. */
  log: ((text: string) => void) | undefined;
}

const WOKEN = -1;
/** A spinner gives way only now and then, or it would seldom get as far as sleeping. */
const YIELD_CHANCE = 0.1;

/** Takes a thread's calls, and makes each a step of the schedule. */
export class SimulatedThread implements Simulation {
  readonly #setting: Setting;
  readonly #memory: SchedulerMemory;
  readonly #scheduler: Scheduler;
  /** This thread's first slot, which is for its blocking wait. */
  readonly #slot: number;
  /** What resolves the `waitAsync` in each slot. */
  readonly #resolvers = new Map<number, (outcome: string) => void>();
  readonly #timers: Timers;
  #privateBuffers: ArrayBufferLike[] | undefined;
  #justPaused = false;
  /** The last wait was a slice that timed out, and its slot is still taken. */
  #isBetweenSlices = false;
  #alarmsSeen = 0;

  constructor(setting: Setting) {
    this.#setting = setting;
    this.#memory = setting.memory;
    this.#scheduler = setting.scheduler;
    this.#timers = setting.timers;
    this.#slot = setting.thread * SLOTS;
  }

  access(name: Access, words: Words, index: number, a?: number, b?: number): number {
    const { scheduler, sabotage, log, registry } = this.#setting;
    if (scheduler.isOver) {
      // If its writes threw, a latch's `catch` would make them as plain ones, in the next schedule.
      if (isCleanUp(name) || name === "store" || name === "add") return 0;
      throw OVER;
    }
    if (words.buffer === registry) {
      // The only addition there is a latch's, to the count of deaths.
      if (name === "add") scheduler.alertWatchdogs();
      if (name === "add" || this.#memory.state[At.Victim] < 0) {
        return perform(name, words, index, a, b);
      }
    }
    this.#throwIfDue();
    this.#justPaused = false;
    try {
      scheduler.step();
      const result = name === sabotage
        ? this.#tornCompareExchange(words, index, a!, b!)
        : perform(name, words, index, a, b);
      log?.(`${name}(${[this.#name(words, index), a, b].filter(isGiven).join(", ")}) = ${result}`);
      scheduler.step();
      return result;
    } catch (error) {
      if (error === OVER && isCleanUp(name)) return 0;
      throw error;
    }
  }

  #throwIfDue(): void {
    if (this.#scheduler.isOver || !mayThrow() || !this.#scheduler.isThrowDue()) return;
    this.#setting.log?.("throws");
    throw injectedError();
  }

  #tornCompareExchange(words: Words, index: number, expected: number, next: number): number {
    const seen = words[index];
    this.#scheduler.step();
    if (seen === expected) words[index] = next;
    return seen;
  }

  pause(): void {
    if (this.#justPaused) return;
    if (this.#scheduler.isOver) throw OVER;
    this.endWatchdog();
    this.#scheduler.step();
    if (this.#scheduler.random() < YIELD_CHANCE) this.#scheduler.giveWay();
    this.#justPaused = true;
  }

  /**
   * The parking layer sleeps in slices. Were the next slice to compare the word again, it would
   * make up for a missing notify; so unless a notify came in between, it just sleeps on.
   */
  wait(words: Words, index: number, expected: number, timeout = Infinity): string {
    const { scheduler, log } = this.#setting;
    const { awaited, state } = this.#memory;
    if (scheduler.isOver) throw OVER;
    this.#justPaused = false;
    scheduler.step();
    const address = this.#address(words, index);
    const sleepsOn = this.#isBetweenSlices && awaited[this.#slot] === address;
    this.endWatchdog();
    if (sleepsOn) scheduler.noteIdleWatchdog();
    else if (words[index] !== expected) return this.#logged("wait", "not-equal");
    const isWatchdog = timeout === WATCHDOG_INTERVAL || timeout === TOKEN_POLL_INTERVAL;
    log?.(`sleeps on ${this.#name(words, index)} = ${expected}, for at most ${timeout} ms`);
    this.#occupy(this.#slot, address);
    const wakeAt = state[At.Clock] + timeout;
    do scheduler.sleep(wakeAt, isWatchdog && wakeAt !== Infinity); while (
      awaited[this.#slot] !== WOKEN && state[At.Clock] < wakeAt
    );
    const woken = awaited[this.#slot] === WOKEN;
    this.#isBetweenSlices = isWatchdog && !woken;
    if (!this.#isBetweenSlices) awaited[this.#slot] = 0;
    return this.#logged("wait", woken ? "ok" : "timed-out");
  }

  /** Says that the next blocking wait is a new one, and no further slice of the last. */
  endWatchdog(): void {
    this.#isBetweenSlices = false;
    this.#memory.awaited[this.#slot] = 0;
  }

  waitAsync(words: Words, index: number, expected: number, timeout = Infinity): unknown {
    if (timeout !== Infinity) throw new RangeError("Cannot simulate a waitAsync with a time-out");
    if (!this.#stepUnlessOver() || words[index] !== expected) {
      return { async: false, value: this.#logged("waitAsync", "not-equal") };
    }
    let slot = this.#slot + 1;
    while (this.#resolvers.has(slot)) slot++;
    if (slot === this.#slot + SLOTS) {
      throw new RangeError(`Cannot simulate a waitAsync: this thread has ${SLOTS - 1} pending`);
    }
    this.#setting.log?.(`waitAsync on ${this.#name(words, index)} = ${expected}`);
    this.#occupy(slot, this.#address(words, index));
    return { async: true, value: new Promise((resolve) => this.#resolvers.set(slot, resolve)) };
  }

  notify(words: Words, index: number, count = Infinity): number {
    const address = this.#address(words, index);
    const { awaited, since, status } = this.#memory;
    // A wait queue left from an earlier schedule may be flushed, which must not count as a step.
    if (address < 0 && !awaited.includes(address)) return 0;
    this.#throwIfDue();
    if (!this.#stepUnlessOver() || this.#setting.sabotage === "notify") return 0;
    const slots: number[] = [];
    for (let slot = 0; slot < awaited.length; slot++) {
      if (awaited[slot] === address) slots.push(slot);
    }
    if (slots.length > count) slots.sort((a, b) => since[a] - since[b]).length = count;
    for (const slot of slots) {
      awaited[slot] = WOKEN;
      const thread = Math.floor(slot / SLOTS);
      if (status[thread] === Status.Asleep) status[thread] = Status.Ready;
    }
    this.#setting.log?.(`notify(${this.#name(words, index)}) = ${slots.length}`);
    this.#stepUnlessOver();
    return slots.length;
  }

  now(): number {
    if (this.#scheduler.isOver) return 0;
    const { state } = this.#memory;
    const jumps = this.#scheduler.random() < state[At.JumpChance] * 2;
    return state[At.Clock] += jumps ? Math.ceil(this.#scheduler.random() * 10) : 1 / 64;
  }

  setTimer(fire: () => void, delay: number, repeats: boolean): object {
    const due = this.#memory.state[At.Clock] + delay;
    return this.#timers.add(new Timer(fire, due, repeats ? delay : undefined));
  }

  clearTimer(timer: unknown): void {
    this.#timers.delete(timer);
  }

  /** Whether anything could still bring this thread's event loop to life. */
  get isListening(): boolean {
    return this.#resolvers.size > 0 || this.#timers.next !== undefined;
  }

  /** Runs one task of the event loop, if any is due, and tells whether it did. */
  runTask(): boolean {
    const { awaited, state } = this.#memory;
    const woken: number[] = [];
    for (const slot of this.#resolvers.keys()) if (awaited[slot] === WOKEN) woken.push(slot);
    const timer = this.#dueTimer();
    const count = woken.length + Number(timer !== undefined);
    if (count === 0) return false;
    const slot = woken[Math.floor(this.#scheduler.random() * count)];
    this.#setting.log?.(slot === undefined ? "a timer fires" : "a waitAsync resolves");
    if (slot === undefined) {
      if (timer === this.#timers.watchdog) this.#alarmsSeen = state[At.Alarms];
      this.#timers.run(timer!, state[At.Clock]);
    } else {
      awaited[slot] = 0;
      this.#resolvers.get(slot)!("ok");
      this.#resolvers.delete(slot);
    }
    return true;
  }

  /** Sleeps until a task may be due. */
  idle(): void {
    const due = this.#timers.next?.due ?? Infinity;
    this.#scheduler.sleep(due, due === Infinity && this.#resolvers.size > 0);
  }

  /** Ends every `waitAsync` and timer, once the schedule is over, so that their waiters fail and leave. */
  abandon(): void {
    for (const resolve of this.#resolvers.values()) resolve("ok");
    this.#resolvers.clear();
    for (const timer of this.#timers.drain()) {
      try {
        timer.fire();
      } catch (error) {
        if (error !== OVER) throw error;
      }
    }
  }

  #dueTimer(): Timer | undefined {
    const { state } = this.#memory;
    const { next, watchdog } = this.#timers;
    if (watchdog && state[At.Alarms] !== this.#alarmsSeen && this.#resolvers.size > 0) {
      return watchdog;
    }
    return next && next.due <= state[At.Clock] ? next : undefined;
  }

  /** A step for the calls by which promise waiters tidy up, which must not be cut short. */
  #stepUnlessOver(): boolean {
    try {
      if (!this.#scheduler.isOver) this.#scheduler.step();
    } catch (error) {
      if (error !== OVER) throw error;
    }
    return !this.#scheduler.isOver;
  }

  #occupy(slot: number, address: number): void {
    this.#memory.awaited[slot] = address;
    this.#memory.since[slot] = this.#memory.state[At.Steps];
  }

  /** A number for a word that is the same on all threads. It is negative for private memory. */
  #address(words: Words, index: number): number {
    const offset = words.byteOffset + index * words.BYTES_PER_ELEMENT;
    const shared = this.#setting.buffers.indexOf(words.buffer);
    if (shared >= 0) return (shared + 1) * 2 ** 32 + offset;
    const own = this.#privateBuffers ??= [];
    if (!own.includes(words.buffer)) own.push(words.buffer);
    return -((own.indexOf(words.buffer) * 8 + this.#setting.thread + 1) * 2 ** 32 + offset);
  }

  #name(words: Words, index: number): string {
    const { buffers, registry } = this.#setting;
    const shared = buffers.indexOf(words.buffer);
    const buffer = shared >= 0 ? `#${shared}` : words.buffer === registry ? "registry" : "private";
    return `${buffer}[${(words.byteOffset + index * words.BYTES_PER_ELEMENT) / 4}]`;
  }

  #logged(call: string, outcome: string): string {
    this.#setting.log?.(`${call} = ${outcome}`);
    return outcome;
  }
}

/** Once a schedule is over, a promise waiter must get past registering and withdrawing, to leave. */
function isCleanUp(name: Access): boolean {
  return name === "or" || name === "and";
}

function isGiven(value: unknown): boolean {
  return value !== undefined;
}
