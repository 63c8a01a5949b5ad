/**
 * Replaces this thread's clock, until it is disposed, with one that moves only when `now` is set.
 */
export function fakeClock(): { now: number; reads: number } & Disposable {
  const clock = {
    now: 0,
    reads: 0,
    [Symbol.dispose]: () => void Reflect.deleteProperty(performance, "now"),
  };
  performance.now = () => (clock.reads++, clock.now);
  return clock;
}
