import { registerError } from "@interlock/sync/internal";

/** A write does not fit in the collection's `maxBytes`. The collection is unchanged. */
export class CapacityError extends Error {
  static {
    registerError(this, "CapacityError");
  }
}
