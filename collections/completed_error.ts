import { registerError } from "@interlock/sync/internal";

/** `completeAdding` was called: nothing can be added, or nothing is left to take. */
export class CompletedError extends Error {
  static {
    registerError(this, "CompletedError");
  }
}
