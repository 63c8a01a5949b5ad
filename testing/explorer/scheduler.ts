// Decides which thread runs. There is no scheduling thread: whoever has the turn decides, so a
// step after which the same thread goes on costs no switch.
//
// A seed picks one of two strategies. The random walk switches at each step with a fixed chance.
// PCT (Burckhardt et al., 2010) always runs the ready thread of highest priority, and at a few
// random steps drops the running one to the lowest.

import { At, Ending, type SchedulerMemory, Status, THREADS } from "./scheduler_memory.ts";
import { nativeAtomics } from "./globals.ts";
import { mix, Random } from "./random.ts";

/** Thrown to unwind a thread that was still in a call when its schedule ended. */
export const OVER: unique symbol = Symbol("the schedule is over");

/** So many steps in which no call returns are a livelock. */
export const LIVELOCK_STEPS = 20_000;
/** A thread that has taken so many steps in a row gives way, in case it spins without a pause. */
const LONGEST_RUN = 400;

// Sleepers that poll would keep a schedule going for ever. So while no call returns, time wakes a
// thread only EAGER_WAKES times as it falls due, and then up to MOST_WAKES times as a last resort,
// each after a LONG_JUMP that outlasts any time-out.
const EAGER_WAKES = 3;
const MOST_WAKES = 6;
const LONG_JUMP = 60_000;

const NOBODY = -1;

/** One thread's part in the scheduling. */
export class Scheduler {
  readonly #memory: SchedulerMemory;
  readonly #state: Float64Array;
  readonly #me: number;
  readonly #onDeath: (thread: number) => void;
  #schedule = -1;
  #run = 0;

  /** `onDeath` declares a killed thread dead. */
  constructor(memory: SchedulerMemory, me: number, onDeath: (thread: number) => void) {
    this.#memory = memory;
    this.#state = memory.state;
    this.#me = me;
    this.#onDeath = onDeath;
  }

  /** Lays out a schedule for threads that make so many `calls` each, thread 0 first. */
  arrange(
    schedule: number,
    seed: number,
    { calls, kill, throws }: { calls: number[]; kill: boolean; throws: boolean },
  ): void {
    const { state, status, priority } = this.#memory;
    const random = new Random(seed, 2);
    const stepsPerCall = random.pick([4, 8, 16, 32, 64]);
    this.#memory.clear();
    state[At.Schedule] = schedule;
    state[At.Seed] = seed;
    state[At.Random] = random.int(0, 2 ** 30);
    state[At.SwitchChance] = random.pick([0, 0, 0, 0.02, 0.06, 0.2]);
    state[At.JumpChance] = random.pick([0, 0.01, 0.1]);
    state[At.ChangesLeft] = random.int(1, 4);
    for (let thread = 1; thread < calls.length; thread++) {
      status[thread] = Status.Ready;
      priority[thread] = random.next();
      state[At.Length] += calls[thread] * stepsPerCall;
    }
    this.#planChange();
    state[At.Victim] = state[At.Thrower] = NOBODY;
    const fault = random.pick(["kill", "throw", "none"]), victim = random.int(1, calls.length - 1);
    if (kill && fault === "kill") {
      state[At.Victim] = victim;
      state[At.KillIn] = random.int(1, calls[victim] * stepsPerCall);
    } else if (throws && fault === "throw") {
      state[At.Thrower] = victim;
      // An access is two steps, and only some are under a latch.
      state[At.ThrowIn] = random.int(1, calls[victim] * stepsPerCall / 4);
    }
  }

  /** The next of the schedule's random numbers. */
  random(): number {
    return mix(++this.#state[At.Random]);
  }

  /** Takes part in the schedule that is in shared memory, and returns its place in the batch. */
  enter(): number {
    this.#run = 0;
    return this.#schedule = this.#state[At.Schedule];
  }

  /** Whether the schedule that this thread entered has ended. */
  get isOver(): boolean {
    return this.#state[At.Schedule] !== this.#schedule || this.#state[At.Ending] !== 0;
  }

  /** A point at which another thread may run, time may pass, or this thread may be killed. */
  step(): void {
    const state = this.#state;
    const steps = ++state[At.Steps];
    if (state[At.Victim] === this.#me && --state[At.KillIn] === 0) return this.#die();
    if (steps === state[At.DeclareAt]) this.#declareDeath();
    if (steps - state[At.Progress] > LIVELOCK_STEPS) {
      return this.#switchTo(this.#end(Ending.Livelock));
    }
    if (this.random() < state[At.JumpChance]) this.#advanceClock();
    if (++this.#run > LONGEST_RUN) return this.giveWay();
    if (state[At.SwitchChance] === 0) {
      if (steps === state[At.NextChange]) {
        this.#demote();
        this.#planChange();
      }
      this.#switchTo(this.#pick(NOBODY));
    } else if (this.random() < state[At.SwitchChance]) {
      this.#switchTo(this.#pick(this.#me));
    }
  }

  /** Counts an access under a latch, and tells whether it is the one to throw. */
  isThrowDue(): boolean {
    return this.#state[At.Thrower] === this.#me && --this.#state[At.ThrowIn] === 0;
  }

  /** An event loop's watchdog looks only at the count of deaths, so it is left out until that moves. */
  alertWatchdogs(): void {
    this.#state[At.Alarms]++;
    this.noteProgress();
    const { wakeAt, isWatchdog } = this.#memory;
    for (let thread = 0; thread < THREADS; thread++) {
      if (isWatchdog[thread] && wakeAt[thread] === Infinity) wakeAt[thread] = this.#state[At.Clock];
    }
  }

  /** Lets another thread run, if any can. */
  giveWay(): void {
    this.#run = 0;
    this.#demote();
    const next = this.#pick(this.#me);
    this.#switchTo(next === NOBODY ? this.#letTimePass() : next);
  }

  /** Sleeps until another thread makes this one ready, or the clock reaches `wakeAt`. */
  sleep(wakeAt: number, isWatchdog: boolean): void {
    const memory = this.#memory;
    memory.status[this.#me] = Status.Asleep;
    memory.wakeAt[this.#me] = wakeAt;
    memory.isWatchdog[this.#me] = Number(isWatchdog);
    this.#switchTo(this.#successor());
  }

  /** Says that this thread's watchdog found nothing, so after a long jump no later one will. */
  noteIdleWatchdog(): void {
    const { idleWakes } = this.#memory;
    if (idleWakes[this.#me] > EAGER_WAKES) idleWakes[this.#me] = MOST_WAKES;
  }

  /** Notes that a call has returned or a thread has died, which may help any sleeper. */
  noteProgress(): void {
    this.#state[At.Progress] = this.#state[At.Steps];
    for (let thread = 0; thread < THREADS; thread++) this.#memory.idleWakes[thread] = 0;
  }

  /** Leaves the schedule. It returns when this thread is next given the turn. */
  leave(): void {
    if (this.#state[At.Victim] === this.#me) this.#markKilled();
    else this.#memory.status[this.#me] = Status.Absent;
    this.#pass(this.#successor());
  }

  /** Takes up a schedule that has gone quiet, for thread 0's own calls. */
  resume(): void {
    this.#state[At.Ending] = 0;
    this.#memory.status[this.#me] = Status.Ready;
  }

  /** Gives `thread` the turn. */
  wake(thread: number): void {
    nativeAtomics.store(this.#memory.turns, thread, 1);
    nativeAtomics.notify(this.#memory.turns, thread);
  }

  /** Blocks until this thread is given the turn. */
  awaitTurn(): void {
    const { turns } = this.#memory;
    while (nativeAtomics.exchange(turns, this.#me, 0) === 0) {
      nativeAtomics.wait(turns, this.#me, 0);
    }
  }

  #pass(thread: number): void {
    if (thread === this.#me) return;
    this.#run = 0;
    this.wake(thread);
    this.awaitTurn();
  }

  #switchTo(thread: number): void {
    if (thread === NOBODY) return;
    this.#pass(thread);
    if (this.isOver) throw OVER;
    const { status, idleWakes } = this.#memory;
    if (status[this.#me] === Status.Asleep) idleWakes[this.#me]++;
    status[this.#me] = Status.Ready;
  }

  /** Who runs when this thread cannot. */
  #successor(): number {
    let next = this.#pick(NOBODY);
    if (next !== NOBODY) return next;
    if (this.#state[At.DeclareAt] !== 0) this.#declareDeath();
    next = this.#letTimePass();
    return next === NOBODY ? this.#end(Ending.Quiet) : next;
  }

  #end(ending: Ending): number {
    this.#state[At.Ending] = ending;
    return 0;
  }

  /** The strategy's choice among the threads that can run. */
  #pick(except: number): number {
    const { status, priority, wakeAt } = this.#memory;
    const byPriority = this.#state[At.SwitchChance] === 0;
    let best = NOBODY;
    let bestRank = -Infinity;
    for (let thread = 0; thread < THREADS; thread++) {
      const canRun = status[thread] === Status.Ready ||
        this.#isEager(thread) && wakeAt[thread] <= this.#state[At.Clock];
      if (!canRun || thread === except) continue;
      const rank = byPriority ? priority[thread] : this.random();
      if (rank < bestRank) continue;
      best = thread;
      bestRank = rank;
    }
    return best;
  }

  #isEager(thread: number): boolean {
    const { status, idleWakes } = this.#memory;
    return status[thread] === Status.Asleep && idleWakes[thread] < EAGER_WAKES;
  }

  /** Moves the clock to the earliest time-out, and returns whose that is. */
  #advanceClock({ watchdogsToo } = { watchdogsToo: true }): number {
    const { wakeAt, isWatchdog } = this.#memory;
    let first = NOBODY;
    let time = Infinity;
    for (let thread = 0; thread < THREADS; thread++) {
      if (!this.#isEager(thread) || wakeAt[thread] >= time) continue;
      if (watchdogsToo || !isWatchdog[thread]) time = wakeAt[first = thread];
    }
    if (first !== NOBODY) this.#state[At.Clock] = Math.max(this.#state[At.Clock], time);
    return first;
  }

  /** Returns the sleeper that time wakes when no thread can run. */
  #letTimePass(): number {
    let next = this.#advanceClock({ watchdogsToo: false });
    if (next !== NOBODY) return next;
    const { status, wakeAt, idleWakes } = this.#memory;
    let fewest = MOST_WAKES;
    for (let thread = 0; thread < THREADS; thread++) {
      const isTimed = status[thread] === Status.Asleep && wakeAt[thread] !== Infinity;
      if (isTimed && idleWakes[thread] < fewest) fewest = idleWakes[next = thread];
    }
    if (next === NOBODY) return next;
    idleWakes[next] = Math.max(fewest, EAGER_WAKES);
    this.#state[At.Clock] = Math.max(this.#state[At.Clock] + LONG_JUMP, wakeAt[next]);
    return next;
  }

  #demote(): void {
    this.#memory.priority[this.#me] = --this.#state[At.LowestPriority];
  }

  /** Draws the earliest of the remaining changes, which lie evenly over the remaining steps. */
  #planChange(): void {
    const state = this.#state;
    if (state[At.ChangesLeft] === 0) return;
    const share = 1 - this.random() ** (1 / state[At.ChangesLeft]--);
    const remaining = Math.max(state[At.Length] - state[At.Steps], 0);
    state[At.NextChange] = state[At.Steps] + 1 + Math.floor(share * remaining);
  }

  /** The thread stays where it is until the schedule is over, so not even a `finally` runs in it. */
  #die(): void {
    this.#markKilled();
    this.#switchTo(this.#successor());
  }

  #markKilled(): void {
    this.#memory.status[this.#me] = Status.Killed;
    this.#state[At.DeclareAt] = this.#state[At.Steps] + 1 + Math.floor(this.random() ** 2 * 200);
  }

  #declareDeath(): void {
    this.#state[At.DeclareAt] = 0;
    this.#state[At.Declared] = ++this.#state[At.Events];
    this.alertWatchdogs();
    this.#onDeath(this.#state[At.Victim]);
  }
}
