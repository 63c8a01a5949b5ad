import { loadClasses, type Parcel, registerKind, unpack } from "@interlock/sync/internal";
import { PoolState } from "../pool_state.ts";
import type { CallArguments, Request } from "../protocol.ts";
import { WorkerLoop } from "./worker_loop.ts";

/** Handles a pool's requests in a worker. Receiving it is what loads this module there. */
export class RequestHandler {
  /** The classes that a pool sends to its workers, and that a bundle must therefore keep. */
  static readonly classes: readonly { prototype: object }[] = [RequestHandler, PoolState];

  static {
    registerKind(this, {
      name: "WorkerPool.RequestHandler",
      module: import.meta.url,
      pack: () => undefined,
      unpack: () => new RequestHandler(),
    });
  }

  #loop!: WorkerLoop;

  serve(api: object, ...request: Request): unknown {
    switch (request[0]) {
      case "join": {
        const [, state, worker, generation] = request;
        this.#loop = new WorkerLoop(api, { state, worker, generation });
        return;
      }
      case "start":
        return this.#loop.start();
      case "job":
        return this.#loop.serve(request[1], request[2]);
      case "call":
        return this.#loop.deliver(request[1], request[2]);
      case "snapshot":
        return this.#deliverSnapshot(request[1], request[2]);
    }
  }

  async #deliverSnapshot(slot: number, snapshot: Parcel): Promise<void> {
    await loadClasses(snapshot);
    this.#loop.deliver(slot, unpack(snapshot) as CallArguments);
  }
}
