import { BufferPool } from "@interlock/collections";
import { CancellationTokenSource } from "@interlock/sync";
import { BLOCKED, scenario, thrown } from "../explorer/mod.ts";
import { bothForms, cancel, type Cancelled, impatient } from "../explorer/waits.ts";

interface Subject {
  pool: BufferPool;
  source: CancellationTokenSource;
  /** Of the block that is detached at the start. */
  ticket: number;
}

interface State extends Cancelled {
  free: number;
  isClaimed: boolean;
}

/** Adds 1 to the block, in a way that goes wrong if another thread has it too. */
function use(lease: ReturnType<BufferPool["rentSync"]>): void {
  const { bytes } = lease, mine = Atomics.add(bytes, 0, 1) + 1;
  if (Atomics.load(bytes, 0) !== mine) throw new Error("Two threads have one block");
  lease.release();
}

const release = (state: State) => void state.free++;

export const blocks = scenario<Subject, State>({
  create() {
    const pool = new BufferPool({ blockSize: 1, count: 2 });
    return { pool, source: new CancellationTokenSource(), ticket: pool.tryRent()!.detach() };
  },
  initial: () => ({ free: 1, isClaimed: false }),
  operations: {
    ...bothForms<Subject, State>("rent", {
      weight: 3,
      overlaps: false,
      run: async ({ pool }, wait) => use(await wait(pool, "rent") as never),
      model: [impatient((state) => state.free > 0 ? void state.free-- : BLOCKED), release],
    }),
    claim: {
      weight: 2,
      run: ({ pool, ticket }) => use(pool.claim(ticket)),
      model: [
        (state) =>
          state.isClaimed ? thrown("InvalidOperationError") : void (state.isClaimed = true),
        release,
      ],
    },
    cancel,
  },
  calls: [1, 3],
  kill: true,
});
