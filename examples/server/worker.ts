import { expose } from "@interlock/sync";
import { respond } from "./routes.ts";
import type { State } from "./state.ts";

/** Closing a listener resets the connections that are queued on it, so accept those first. */
const ACCEPT_GRACE_MS = 100;

let server: Deno.HttpServer | undefined;
let isDraining = false;

export const api = expose({
  /** Every thread listens on the same port, and the kernel shares the connections among them. */
  listen(state: State, { port, thread }: { port: number; thread: number }): void {
    const options = { hostname: "127.0.0.1", port, reusePort: true, onListen() {} };
    server = Deno.serve(options, async (request, { remoteAddr }) => {
      // A real server would take the client from credentials that it has checked.
      const client = request.headers.get("X-Client") ?? remoteAddr.hostname;
      const response = await respond(state, request, client);
      response.headers.set("X-Thread", String(thread));
      if (isDraining) response.headers.set("Connection", "close");
      return response;
    });
  },

  /** Takes no more connections, and resolves once the requests in flight are answered. */
  async drain(): Promise<void> {
    isDraining = true;
    await new Promise((resolve) => setTimeout(resolve, ACCEPT_GRACE_MS));
    await server?.shutdown();
  },
});
