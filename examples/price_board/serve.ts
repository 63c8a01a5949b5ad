// Serves the price board on 127.0.0.1. Usage: deno task board [PORT]

import { BOARD, serveIsolated } from "./server.ts";

const [port = "8000"] = Deno.args;
try {
  if (!/^\d+$/.test(port) || Number(port) > 65535) {
    throw new RangeError(`Cannot use "${port}" as a port: it must be an integer from 0 to 65535`);
  }
  const server = await serveIsolated(BOARD, Number(port));
  console.log(`The price board is at http://127.0.0.1:${server.addr.port}/`);
} catch (error) {
  console.error(
    error instanceof Deno.errors.AddrInUse
      ? `Cannot listen on port ${port}: it is in use. Give another: deno task board 8001`
      : (error as Error).message,
  );
  Deno.exit(1);
}
