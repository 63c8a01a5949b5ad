import type { Futex } from "../wait/futex.ts";
import { park } from "../wait/park.ts";
import { parkSync } from "../wait/park_sync.ts";
import type { ReaderWriterState, Request } from "./reader_writer_state.ts";
import type { Access } from "./turns.ts";
import { checkWaitSync, type Wait, type WaitOptionsOrSignal } from "../wait/wait.ts";

/** One kind of access to one reader-writer lock. */
export interface Entrance<G> {
  /** The promise form, for error messages. */
  readonly name: string;
  /** The lock. */
  readonly state: ReaderWriterState;
  /** The kind. */
  readonly access: Access;
  /** Makes the guard for an access that was granted. */
  guard(): G;
  /** Throws if the access can no longer be asked for. */
  check?(): void;
}

class AccessWait<G> implements Wait<G>, Request {
  readonly name: string;
  readonly futex: Futex;
  readonly group: Access;
  readonly access: Access;
  isWaiting = false;
  recheck: number | undefined;

  constructor(readonly entrance: Entrance<G>, readonly form: Request["form"]) {
    this.name = entrance.name;
    this.futex = entrance.state.eventCount;
    this.group = this.access = entrance.access;
  }

  attempt(): G | undefined {
    const { entrance } = this;
    entrance.check?.();
    const isQuick = !this.isWaiting && entrance.state.tryQuickly(this.access);
    return isQuick || entrance.state.ask(this) ? entrance.guard() : undefined;
  }
}

/** Waits for the access. */
export async function enter<G>(entrance: Entrance<G>, options?: WaitOptionsOrSignal): Promise<G> {
  const wait = new AccessWait(entrance, "promise");
  try {
    return await park(wait, options);
  } finally {
    entrance.state.withdraw(wait);
  }
}

/** Blocks for the access. */
export function enterSync<G>(entrance: Entrance<G>, options?: WaitOptionsOrSignal): G {
  checkWaitSync(entrance.name, options);
  if (entrance.state.tryQuickly(entrance.access)) return entrance.guard();
  const wait = new AccessWait(entrance, "blocking");
  try {
    return parkSync(wait, options);
  } finally {
    entrance.state.withdraw(wait);
  }
}

/** Takes the access if that needs no wait. */
export function tryEnter<G>(entrance: Entrance<G>): G | undefined {
  return new AccessWait(entrance, "try").attempt();
}
