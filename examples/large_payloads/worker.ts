import type { BlockingCollection, BufferPool } from "@interlock/collections";
import { expose } from "@interlock/sync";

export const api = expose({
  /** Draws a fade from black, a block for each frame. */
  film(pool: BufferPool, tickets: BlockingCollection<number>, frames: number): void {
    try {
      for (let frame = 0; frame < frames; frame++) {
        // If drawing throws, `using` returns the block. After `detach` it does nothing.
        using lease = pool.rentSync();
        lease.bytes.fill(frame * 4);
        tickets.addSync(lease.detach());
      }
    } finally {
      tickets.completeAdding();
    }
  },

  /** Gives the mean brightness of each frame. */
  inspect(pool: BufferPool, tickets: BlockingCollection<number>): number[] {
    return Array.from(tickets.consumeSync(), (ticket) => {
      using lease = pool.claim(ticket);
      const { bytes } = lease;
      let sum = 0;
      for (let i = 0; i < bytes.length; i++) sum += bytes[i];
      return sum / bytes.length;
    });
  },
});
