import { WordBuffer } from "@interlock/collections/internal";
import { type CancellationToken, transfer } from "@interlock/sync";
import { pack, type Parcel } from "@interlock/sync/internal";
import type { Interruption } from "../../stages/run.ts";
import { discard, tryWriteAsClone, writeItem } from "../item_format.ts";
import type { PoolState } from "../pool_state.ts";
import { type CallArguments, CallFlag, LARGEST_CALL, type Request } from "../protocol.ts";

/** The `slot` of a call that is not in the ring. */
export const NO_SLOT = -1;

/** One `run` call, or one worker's part of `runOnEach`, from its acceptance until its task is over. */
export class Call {
  readonly promise: Promise<unknown>;
  resolve!: (result: unknown) => void;
  reject!: (reason: unknown) => void;
  readonly arguments: CallArguments;
  /** Lower starts sooner. Among equals, so does a lower `serial`. */
  priority = 0;
  serial = 0;
  /** The only worker that may run it, if it is part of `runOnEach`. */
  worker: number | undefined;
  /** `CallFlag`s. */
  flags: number;
  slot = NO_SLOT;
  /** Tells it from the other calls that have had its slot. */
  id = 0;
  /** Its place in the heap of waiting calls, or -1. */
  heapIndex = -1;
  /** Whether it found a worker free, after which no call may overtake it. */
  isCommitted = false;
  /** Whether its promise is settled. Its task may still be running. */
  isSettled = false;
  /** Why it was cancelled. */
  cancellation: Interruption | undefined;
  /** Set once its task has asked for it. */
  token: CancellationToken | undefined;
  /** Stops its timer, its watch on its signal or, after a cancellation, `killAfter`. */
  cleanUp: (() => void) | undefined;
  deathsOnArrival = 0;
  /** The copy of its arguments, between encoding and storing. */
  encoded: WordBuffer | undefined;
  #snapshot: Parcel | undefined;

  constructor(task: string, item: unknown, context: unknown) {
    this.arguments = [task, item, context];
    this.flags = context === undefined ? 0 : CallFlag.hasContext;
    this.promise = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
  }

  get isByMessage(): boolean {
    return (this.flags & CallFlag.byMessage) !== 0;
  }

  /** Copies the arguments to `encoded`, unless they are there already or need a message. */
  encode({ any }: PoolState): void {
    if (this.encoded !== undefined || this.isByMessage) return;
    const [task, item, context] = this.arguments;
    const buffer = this.encoded = writeItem(WordBuffer.rent(), any, task, "name");
    // Together, since the item and the context may share an object.
    const rest = this.flags & CallFlag.hasContext ? [item, context] : item;
    if (!tryWriteAsClone(buffer, any, rest) || buffer.length > LARGEST_CALL) this.useMessage();
  }

  dropEncoded(): void {
    if (this.encoded !== undefined) discard(this.encoded);
    this.encoded = undefined;
  }

  useMessage(): void {
    this.dropEncoded();
    this.flags |= CallFlag.byMessage;
  }

  /** Copies the arguments now as a message would, for a message that cannot be sent yet. */
  takeSnapshot(): void {
    if (this.#snapshot !== undefined) return;
    const transfers: object[] = [];
    const parcel = pack(this.arguments, transfers);
    const copy = structuredClone({ parcel, transfers }, { transfer: transfers as Transferable[] });
    this.#snapshot = transfer(copy.parcel, copy.transfers);
  }

  /** The message that fills its slot. */
  toRequest(): Request {
    if (this.isSettled) return ["call", this.slot, undefined];
    if (this.#snapshot !== undefined) return ["snapshot", this.slot, this.#snapshot];
    return ["call", this.slot, this.arguments];
  }
}
