// WebKitGTK has no headless mode, so it gets an X server of its own. It is driven over WebDriver.

import { until } from "../support.ts";
import { type Browser, findProgram, freePort } from "./browser.ts";

/** Starts an X server, which `stack` stops, and returns its display's name. */
async function startDisplay(stack: AsyncDisposableStack): Promise<string> {
  const server = stack.use(
    new Deno.Command(findProgram("XVFB", ["Xvfb"]), {
      args: ["-displayfd", "1", "-nolisten", "tcp"],
      stdout: "piped",
      stderr: "null",
    }).spawn(),
  );
  // It writes the number when it is ready, and then closes its output.
  const number = (await new Response(server.stdout).text()).trim();
  if (number === "") throw new Error("Cannot start Xvfb: it exited without opening a display");
  return `:${number}`;
}

/** Starts the driver, which `stack` stops, and returns its URL. */
async function startDriver(
  stack: AsyncDisposableStack,
  env: Record<string, string>,
): Promise<string> {
  const port = freePort();
  stack.use(
    new Deno.Command(findProgram("WEBKIT_DRIVER", ["WebKitWebDriver"]), {
      args: ["--host=127.0.0.1", `--port=${port}`],
      env,
      stdout: "null",
      stderr: "null",
    }).spawn(),
  );
  const url = `http://127.0.0.1:${port}`;
  await until(() => send("GET", `${url}/status`).catch(() => false));
  return url;
}

async function send(method: string, url: string, body?: object) {
  const response = await fetch(url, { method, body: JSON.stringify(body) });
  const { value } = await response.json();
  if (response.ok) return value;
  throw new Error(`Cannot ${method} ${url}: ${value.error}: ${value.message}`);
}

/** Starts WebKitGTK, which has `SharedArrayBuffer` only on request, even on an isolated page. */
export async function launchWebKit({ hasSharedMemory = true } = {}): Promise<Browser> {
  await using stack = new AsyncDisposableStack();
  const driver = await startDriver(stack, {
    DISPLAY: await startDisplay(stack),
    JSC_useSharedArrayBuffer: hasSharedMemory ? "1" : "0",
  });
  const running = stack.move();
  return {
    // A session is a browser process, so no page inherits the address space that another reserved.
    async open(url) {
      const capabilities = { alwaysMatch: { timeouts: { script: 120_000 } } };
      const { sessionId } = await send("POST", `${driver}/session`, { capabilities });
      const session = `${driver}/session/${sessionId}`;
      await send("POST", `${session}/url`, { url });
      return {
        evaluate: (expression) =>
          send("POST", `${session}/execute/sync`, { script: `return ${expression}`, args: [] }),
        [Symbol.asyncDispose]: () => send("DELETE", session),
      };
    },
    [Symbol.asyncDispose]: () => running.disposeAsync(),
  };
}
