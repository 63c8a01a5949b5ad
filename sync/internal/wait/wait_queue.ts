// A thread's promise waiters on one futex, behind a single `Atomics.waitAsync`.
//
// A `waitAsync` cannot be cancelled, so one for each waiter would accumulate. Nothing is handed to
// a queue: when it wakes, its waiters compete like any thread, and so a busy thread holds up no
// other.

import type { Futex } from "./futex.ts";

/** One who waits in a queue. */
export interface Waiter {
  /**
   * Tries once. True if the wait is over, in which case it has left all its queues. `isUrgent` says
   * that it or a waiter behind it is about to give up.
   */
  advance(isUrgent?: boolean): boolean;
  /**
   * Set while it waits for something else first. It then serves its group, and needs no wake-up.
   */
  cancelSuspension?: () => void;
}

/** A waiter's place in a group, which is a circular list around a place with no waiter. */
class Link {
  previous: Link = this;
  next: Link = this;
  waiter: Waiter | undefined;
}

/** What tells the groups of one queue apart. */
export type WaitGroup = string | number;

/** A waiter's place in one queue. */
export interface Ticket {
  /** Tries this group now, and makes sure that the queue will be woken. */
  serve(isUrgent?: boolean): void;
  /** Leaves the queue. */
  leave(): void;
}

const queues = /* @__PURE__ */ new Map<string, WaitQueue>();

class WaitQueue {
  readonly groups = new Map<WaitGroup, Link>();
  readonly #futex: Futex;
  /** A `waitAsync` is out, and `#dispatch` will run when it ends. */
  #asleep = false;
  #dispatching = false;
  /** The `waitAsync` that is out has been woken on purpose. */
  #flushed = false;

  constructor(futex: Futex) {
    this.#futex = futex;
    queues.set(futex.key, this);
  }

  add(waiter: Waiter, name: WaitGroup): Ticket {
    const group = this.groups.get(name) ?? new Link();
    this.groups.set(name, group);
    const link = { waiter, previous: group.previous, next: group };
    group.previous = group.previous.next = link;
    return {
      serve: (isUrgent) => {
        serve(group, isUrgent);
        if (this.groups.size > 0) this.#dispatch(false);
      },
      leave: () => {
        link.previous.next = link.next;
        link.next.previous = link.previous;
        if (group.next === group) this.groups.delete(name);
        this.#closeIfEmpty();
      },
    };
  }

  flush(): void {
    if (this.#flushed || !this.#asleep) return;
    this.#flushed = true;
    this.#futex.wake();
  }

  /** Serves whom it can, and sleeps for the rest. Once woken, it may not need to register. */
  #dispatch(isWoken: boolean): void {
    if (this.#dispatching) return;
    this.#dispatching = true;
    if (isWoken) this.#serveAll();
    while (!this.#asleep && this.#needsWakeUp()) {
      const seen = this.#futex.register();
      this.#serveAll();
      if (this.#needsWakeUp()) this.#sleep(seen);
    }
    this.#dispatching = false;
    this.#closeIfEmpty();
  }

  #needsWakeUp(): boolean {
    for (const group of this.groups.values()) if (!group.next.waiter!.cancelSuspension) return true;
    return false;
  }

  #serveAll(): void {
    for (const group of this.groups.values()) serve(group);
  }

  #sleep(seen: number): void {
    const sleep = Atomics.waitAsync(this.#futex.words, this.#futex.index, seen);
    if (!sleep.async) return;
    this.#asleep = true;
    sleep.value.then(() => {
      this.#asleep = this.#flushed = false;
      this.#dispatch(true);
    });
  }

  /**
   * Once the queue is empty, ends its `waitAsync`, which would otherwise pin the memory for ever.
   */
  #closeIfEmpty(): void {
    if (this.groups.size > 0 || this.#dispatching) return;
    if (this.#asleep) this.flush();
    else queues.delete(this.#futex.key);
  }
}

function serve(group: Link, isUrgent?: boolean): void {
  while (group.next.waiter?.advance(isUrgent));
}

/** Whether a promise waiter of this thread is ahead of a newcomer to this group. */
export function isQueued(futex: Futex, group: WaitGroup = ""): boolean {
  return queues.size > 0 && queues.get(futex.key)?.groups.has(group) === true;
}

/** Puts `waiter` at the back of a group. Nothing is tried until its ticket's `serve`. */
export function enqueue(waiter: Waiter, futex: Futex, group: WaitGroup = ""): Ticket {
  return (queues.get(futex.key) ?? new WaitQueue(futex)).add(waiter, group);
}

/** Has every queue try again: a thread may have died between a change and its wake-up. */
export function wakeAllQueues(): void {
  for (const queue of queues.values()) queue.flush();
}
