import { AtomicBigInt64 } from "../atomic_big_int64.ts";
import { AtomicFloat64 } from "../atomic_float64.ts";
import { AtomicInt32 } from "../atomic_int32.ts";
import { AutoResetEvent } from "../auto_reset_event.ts";
import { Barrier } from "../barrier.ts";
import { CancellationTokenSource } from "../cancellation_token_source.ts";
import { Condition } from "../condition.ts";
import { CountdownEvent } from "../countdown_event.ts";
import { assertFunction } from "../internal/check.ts";
import { ManualResetEventSlim } from "../manual_reset_event_slim.ts";
import { Mutex } from "../mutex.ts";
import { ReaderWriterLock } from "../reader_writer_lock.ts";
import { SemaphoreSlim } from "../semaphore_slim.ts";
import { SpinLock } from "../spin_lock.ts";

/**
 * Uses `classes` and all of this module's, which is what it takes for a bundler to keep them. A
 * bundle cannot load a class on demand when an instance arrives.
 */
export function keepClasses(classes?: readonly unknown[]): void {
  const own = [
    AtomicBigInt64,
    AtomicFloat64,
    AtomicInt32,
    AutoResetEvent,
    Barrier,
    CancellationTokenSource,
    Condition,
    CountdownEvent,
    ManualResetEventSlim,
    Mutex,
    ReaderWriterLock,
    SemaphoreSlim,
    SpinLock,
  ];
  for (const Class of [...own, ...classes ?? []]) assertFunction(Class, "a class");
}
