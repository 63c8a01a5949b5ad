// A real `nats-server` on loopback, with one stream and one consumer, for the length of a test.

import { pipeline } from "@interlock/pipeline";
import { type JetStreamMessage, jetStreamSink } from "@interlock/pipeline/nats";
import { AckPolicy, jetstream, jetstreamManager } from "@nats-io/jetstream";
import { connect } from "@nats-io/transport-node";
import { until } from "../support.ts";

export const STREAM = "JOBS";
export const CONSUMER = "workers";

export function numberIn({ data }: JetStreamMessage): number {
  return Number(new TextDecoder().decode(data));
}

/** The address of a server, once it has written the port that it chose to `folder`. */
async function addressOf(folder: string, pid: number): Promise<string> {
  let address = "";
  await until(() =>
    Deno.readTextFile(`${folder}/nats-server_${pid}.ports`)
      .then((text) => address = JSON.parse(text).nats[0])
      .catch(() => false)
  );
  return address;
}

/**
 * Starts a server whose stream holds the numbers from 0 up to `count`. `config` is the consumer's.
 */
export async function startBroker(
  count: number,
  { ackWait = 120_000, policy = "explicit", config = {} } = {},
) {
  const cleanUp = new AsyncDisposableStack();
  try {
    const folder = await Deno.makeTempDir();
    cleanUp.defer(() => Deno.remove(folder, { recursive: true }));
    let server: Deno.ChildProcess | undefined;
    const start = (port: string): Promise<string> => {
      server = new Deno.Command("nats-server", {
        args: ["-js", "-a", "127.0.0.1", "-p", port, "-sd", folder, "--ports_file_dir", folder],
        stdout: "null",
        stderr: "null",
      }).spawn();
      return addressOf(folder, server.pid);
    };
    const stop = async (signal: Deno.Signal): Promise<void> => {
      server?.kill(signal);
      await server?.status;
      server = undefined;
    };
    cleanUp.defer(() => stop("SIGKILL"));
    const address = await start("-1");
    const connection = await connect({
      servers: address,
      reconnectTimeWait: 100,
      maxReconnectAttempts: -1,
    });
    cleanUp.defer(() => connection.close());

    const js = jetstream(connection);
    const { streams, consumers } = await jetstreamManager(connection);
    await streams.add({ name: STREAM, subjects: ["jobs.*"] });
    await consumers.add(STREAM, {
      durable_name: CONSUMER,
      ack_policy: policy as AckPolicy,
      ack_wait: ackWait * 1e6,
      ...config,
    });
    const numbers = Array.from({ length: count }, (_, n) => String(n));
    await pipeline(numbers).forEach(jetStreamSink(js, "jobs.number"), { concurrency: 256 });
    const consumer = await js.consumers.get(STREAM, CONSUMER);
    return {
      address,
      connection,
      js,
      consumer,
      folder,
      stop,
      /** Starts the server again after `stop`, and waits until the client is back. */
      async resume(): Promise<void> {
        await start(new URL(address).port);
        await until(() => connection.flush().then(() => true, () => false));
      },
      /** How many messages the server has not seen acknowledged. */
      async unacknowledged(): Promise<number> {
        const { num_ack_pending, num_pending } = await consumer.info();
        return num_ack_pending + num_pending;
      },
      [Symbol.asyncDispose]: () => cleanUp.disposeAsync(),
    };
  } catch (error) {
    await cleanUp.disposeAsync();
    throw error;
  }
}
