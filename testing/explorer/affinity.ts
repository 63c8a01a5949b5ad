// Only one thread of a worker set runs at a time, and passing the turn within a core is many times
// cheaper than waking another core. This changes no schedule, only how fast it runs.

const SCHED_BATCH = 3;
const MASK_BYTES = 128;

const SYMBOLS = {
  sched_getaffinity: { parameters: ["i32", "usize", "buffer"], result: "i32" },
  sched_setaffinity: { parameters: ["i32", "usize", "buffer"], result: "i32" },
  sched_setscheduler: { parameters: ["i32", "i32", "buffer"], result: "i32" },
} as const;

function openGlibc(): Deno.DynamicLibrary<typeof SYMBOLS> | undefined {
  if (Deno.permissions.querySync({ name: "ffi" }).state !== "granted") return undefined;
  try {
    return Deno.dlopen("libc.so.6", SYMBOLS);
  } catch {
    return undefined;
  }
}

/** With glibc, keeps this thread and those that it starts on the `index`th core that it may use. */
export function stayOnCore(index: number): void {
  const libc = openGlibc();
  if (libc === undefined) return;
  const mask = new Uint8Array(MASK_BYTES);
  if (libc.symbols.sched_getaffinity(0, BigInt(MASK_BYTES), mask) === 0) {
    const cores = [...Array(MASK_BYTES * 8).keys()].filter((core) =>
      mask[core >> 3] >> core % 8 & 1
    );
    const core = cores[index % cores.length];
    mask.fill(0)[core >> 3] = 1 << core % 8;
    libc.symbols.sched_setaffinity(0, BigInt(MASK_BYTES), mask);
    // Otherwise a woken thread preempts its waker, only to wait for a lock that the waker holds.
    libc.symbols.sched_setscheduler(0, SCHED_BATCH, new Int32Array(1));
  }
  libc.close();
}
