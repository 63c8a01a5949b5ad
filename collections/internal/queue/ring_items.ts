import type { Coder } from "../../codec/coder.ts";
import { RecordItems } from "../record_items.ts";
import type { Ring, RingSource } from "./ring.ts";

/** The items of a ring, with a short way for an int32, which is its own record. */
export class RingItems<T> extends RecordItems<T, RingSource> {
  readonly #ring: Ring;
  readonly #isInt32: boolean;

  constructor(ring: Ring, coder: Coder<T>) {
    super(ring, coder);
    this.#ring = ring;
    this.#isInt32 = coder.spec === "int32";
  }

  putQuickly(item: T): boolean {
    return this.#isInt32 && typeof item === "number" && (item | 0) === item &&
      this.#ring.tryPutWord(item);
  }

  takeQuickly(): T | undefined {
    return this.#isInt32 ? this.#ring.tryTakeWord() as T : undefined;
  }

  override take(): T | undefined {
    return this.takeQuickly() ?? super.take();
  }
}
