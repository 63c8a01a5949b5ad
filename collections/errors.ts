import { registerError } from "@interlock/sync/internal";

/** A write does not fit in the collection's `maxBytes`. The collection is unchanged. */
export class CapacityError extends Error {
  static {
    registerError(this, "CapacityError");
  }
}

/** `completeAdding` was called: nothing can be added, or nothing is left to take. */
export class CompletedError extends Error {
  static {
    registerError(this, "CompletedError");
  }
}
