import { registerError } from "./internal/error_record.ts";

/** The call makes no sense in the object's present state, or on this thread. */
export class InvalidOperationError extends Error {
  static {
    registerError(this, "InvalidOperationError");
  }
}

/** A blocking call would wait for something that this same thread holds. */
export class DeadlockError extends Error {
  static {
    registerError(this, "DeadlockError");
  }
}

/** A thread died while it held a lock, or in the middle of a change that cannot be finished. */
export class AbandonedError extends Error {
  static {
    registerError(this, "AbandonedError");
  }
}

/** A wait gave up because its thread was asked to stop. */
export class ThreadStoppedError extends Error {
  static {
    registerError(this, "ThreadStoppedError");
  }
}
