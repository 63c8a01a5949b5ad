// A thread of `besideOwnerThread`: the owner, or one of those that do the work.

import { serve } from "../harness/worker.ts";
import { loadWorkloads, type Workload } from "../owner_thread.ts";

let ports: MessagePort[] = [];
let workload: Workload;
let thread = 0;
let onReply: (reply: unknown) => void;

export const api = serve({
  /** Makes the plain data, and answers requests for it. A port's index is its thread's. */
  async own(file: string, name: string, clients: MessagePort[]): Promise<void> {
    const { plain, onPlain } = (await loadWorkloads(file))[name], data = plain();
    ports = clients;
    ports.forEach((port, from) => {
      port.onmessage = (event) => port.postMessage(onPlain(data, event.data, from));
    });
  },
  async join(file: string, name: string, index: number, owner: MessagePort): Promise<void> {
    workload = (await loadWorkloads(file))[name];
    thread = index;
    ports = [owner];
    owner.onmessage = (event) => onReply(event.data);
  },
  leave: (): void => ports.forEach((port) => port.close()),

  /** Works on the shared object, and gives how many replies were right. */
  work(shared: unknown, count: number): number {
    const { onShared, isRight } = workload;
    let right = 0;
    for (let i = 0; i < count; i++) if (isRight(onShared(shared, i, thread), i, thread)) right++;
    return right;
  },
  /** Has the owner do the same. */
  async ask(count: number): Promise<number> {
    let right = 0;
    for (let i = 0; i < count; i++) {
      const reply = await new Promise((resolve) => {
        onReply = resolve;
        ports[0].postMessage(i);
      });
      if (workload.isRight(reply, i, thread)) right++;
    }
    return right;
  },
});
