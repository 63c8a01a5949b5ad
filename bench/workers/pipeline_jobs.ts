// The work that every pool in the pipeline suites does.

export function tiny(n: number): number {
  return n + 1;
}

export function echo(item: unknown): unknown {
  return item;
}

/** About a tenth of a millisecond of arithmetic, whose result depends on all of it. */
export function heavy(n: number): number {
  let x = n + 1;
  for (let i = 0; i < 50_000; i++) {
    x ^= x << 13;
    x ^= x >>> 17;
    x ^= x << 5;
  }
  return x;
}

// Piscina calls a module's default export.
export default tiny;
