import { type CancellationToken, stopToken } from "@interlock/sync";
import { exposedFunction, isThenable, type Job, registerKind } from "@interlock/sync/internal";
import type { TaskInfo } from "../types.ts";
import { type Board, CallState } from "./board.ts";
import { Lane } from "./lane.ts";
import { Range } from "./range.ts";
import type { Work } from "./work.ts";
import { type Brief, refuseStop, WorkerLoop } from "./worker_loop.ts";

/** What a pool asks of a worker. */
export type Request =
  | [verb: "join", board: Board, seat: number]
  | [verb: "attend", work: Work, brief: Brief]
  | [verb: "call", task: string, item: unknown, context: unknown, token?: CancellationToken];

let loop: WorkerLoop;

/** Carries a pool's requests. Receiving one is what loads this module into a worker. */
export class Errand implements Job {
  /** All that a worker must have loaded, for bundlers to keep. */
  static readonly classes: readonly { prototype: object }[] = [this, Lane, Range];

  static {
    registerKind(this, {
      name: "WorkerPool.Errand",
      module: import.meta.url,
      pack: () => undefined,
      unpack: () => errand,
    });
  }

  serve(api: object, ...request: Request): unknown {
    switch (request[0]) {
      case "join":
        return void (loop = new WorkerLoop(api, request[1], request[2]));
      case "attend":
        return loop.attend(request[1], request[2]);
      case "call": {
        const [, task, item, context, token] = request;
        if (token?.isCancellationRequested) return;
        return call(task, item, { context, index: 0, token: token ?? stopToken, stop: refuseStop });
      }
    }
  }
}

export const errand: Errand = new Errand();

function call(task: string, item: unknown, info: TaskInfo<unknown>): unknown {
  const { api, board, seat } = loop;
  // A worker that has crashed is about to end. Left alone, the call goes to its replacement.
  if (stopToken.isCancellationRequested) return new Promise(() => {});
  board.setCallState(seat, CallState.started);
  try {
    const result = exposedFunction(api, task).call(api, item, info);
    return isThenable(result) ? Promise.resolve(result).catch(rethrow) : result;
  } catch (error) {
    rethrow(error);
  }
}

function rethrow(error: unknown): never {
  loop.board.setCallState(loop.seat, CallState.threw);
  throw error;
}
