// A thread's promise waiters on one cell, behind a single `Atomics.waitAsync`.
//
// A `waitAsync` cannot be cancelled, so one for each waiter would pile up. Nothing is handed to a
// line: when it wakes, its waiters compete like any thread, and so a busy thread holds up no other.

import type { Cell } from "./futex.ts";

/** One who waits in a line. */
export interface Waiter {
  /** Tries once. True if the wait is over, in which case it has left all its lines. */
  advance(): boolean;
}

/** A waiter's place in a lane, which is a circular list around a place with no waiter. */
class Place {
  previous: Place = this;
  next: Place = this;
  constructor(readonly waiter?: Waiter) {}
}

/** What tells the lanes of one line apart. */
export type LaneName = string | number;

const lines = new Map<string, Line>();

class Line {
  readonly lanes = new Map<LaneName, Place>();
  /** A `waitAsync` is out, and `pump` will run when it ends. */
  #asleep = false;
  #pumping = false;
  /** The `waitAsync` that is out has been woken on purpose. */
  #flushed = false;

  constructor(readonly cell: Cell) {}

  /** Serves whom it can, and sleeps for the rest. Once `woken`, it may not need to register. */
  pump({ woken }: { woken: boolean }): void {
    if (this.#pumping) return;
    this.#pumping = true;
    if (woken) this.#serveAll();
    while (!this.#asleep && this.lanes.size > 0) {
      const seen = this.cell.register();
      this.#serveAll();
      if (this.lanes.size > 0) this.#sleep(seen);
    }
    this.#pumping = false;
    this.tidy();
  }

  #serveAll(): void {
    for (const lane of this.lanes.values()) serve(lane);
  }

  #sleep(seen: number): void {
    const sleep = Atomics.waitAsync(this.cell.words, this.cell.index, seen);
    if (!sleep.async) return;
    this.#asleep = true;
    sleep.value.then(() => {
      this.#asleep = this.#flushed = false;
      this.pump({ woken: true });
    });
  }

  /** Once the line is empty, ends its `waitAsync`, which would otherwise pin the memory for ever. */
  tidy(): void {
    if (this.lanes.size > 0 || this.#pumping) return;
    if (this.#asleep) this.flush();
    else lines.delete(this.cell.key);
  }

  flush(): void {
    if (this.#flushed || !this.#asleep) return;
    this.#flushed = true;
    this.cell.wake();
  }
}

function serve(lane: Place): void {
  while (lane.next.waiter?.advance());
}

/** Whether a promise waiter of this thread is ahead of a newcomer to this lane. */
export function isQueued(cell: Cell, lane: LaneName = ""): boolean {
  return lines.size > 0 && lines.get(cell.key)?.lanes.has(lane) === true;
}

/** A waiter's standing in one line. */
export interface Ticket {
  /** Tries this lane now, and makes sure that the line will be woken. */
  serve(): void;
  /** Leaves the line. */
  leave(): void;
}

/** Puts `waiter` at the back of a lane. Nothing is tried until its ticket's `serve`. */
export function enqueue(waiter: Waiter, cell: Cell, name: LaneName = ""): Ticket {
  const line = lines.get(cell.key) ?? new Line(cell);
  lines.set(cell.key, line);
  const lane = line.lanes.get(name) ?? new Place();
  line.lanes.set(name, lane);
  const place = new Place(waiter);
  place.previous = lane.previous;
  place.next = lane;
  lane.previous = lane.previous.next = place;
  return {
    serve(): void {
      serve(lane);
      if (line.lanes.size > 0) line.pump({ woken: false });
    },
    leave(): void {
      place.previous.next = place.next;
      place.next.previous = place.previous;
      if (lane.next === lane) line.lanes.delete(name);
      line.tidy();
    },
  };
}

/** Has every line try again: a thread may have died between a change and its wake-up. */
export function wakeAllLines(): void {
  for (const line of lines.values()) line.flush();
}
