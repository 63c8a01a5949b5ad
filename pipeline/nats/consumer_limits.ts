import { InvalidOperationError } from "@interlock/sync";
import { describe } from "@interlock/sync/internal";
import type { JetStreamConsumer } from "./types.ts";

const NANOSECONDS_PER_MILLISECOND = 1e6;
/** The server's default, in nanoseconds. */
const DEFAULT_ACK_WAIT = 30e9;
/** The client refuses a request for messages that expires sooner, in milliseconds. */
const SHORTEST_EXPIRY = 1000;
/** The client's default, in milliseconds. A silent server is noticed after about so long. */
const LONGEST_EXPIRY = 30_000;
/** So that one late or lost report of progress does not cost a message its delivery. */
const KEEP_ALIVES_PER_ACK_WAIT = 3;

/** What a consumer's configuration asks of its reader. Times are in milliseconds. */
export interface ConsumerLimits {
  /** How often to tell the server that a message is still in work. */
  keepAliveInterval: number;
  /** How long one request for messages may stay open. */
  expires: number;
  /** The most messages that one request may ask for. */
  maxBatch: number;
  /** How often a message is delivered at most. */
  maxDeliver: number;
}

/** Reads the configuration that the client has cached, and throws if the consumer will not do. */
export async function limitsOf(consumer: JetStreamConsumer): Promise<ConsumerLimits> {
  const { config } = await consumer.info(true);
  if (config.ack_policy !== "explicit") {
    throw new InvalidOperationError(
      `Cannot read the consumer: its ack_policy is ${describe(config.ack_policy)}, ` +
        'and only "explicit" lets each message be acknowledged or handed back',
    );
  }
  const maxExpires = limit(config.max_expires) / NANOSECONDS_PER_MILLISECOND;
  if (maxExpires < SHORTEST_EXPIRY) {
    throw new InvalidOperationError(
      `Cannot read the consumer: its max_expires is ${maxExpires} ms, ` +
        `and the client needs at least ${SHORTEST_EXPIRY}`,
    );
  }
  const ackWait = Math.min(config.ack_wait ?? DEFAULT_ACK_WAIT, ...config.backoff ?? []) /
    NANOSECONDS_PER_MILLISECOND;
  return {
    keepAliveInterval: Math.min(ackWait / KEEP_ALIVES_PER_ACK_WAIT, LONGEST_EXPIRY),
    expires: Math.floor(Math.min(maxExpires, LONGEST_EXPIRY)),
    maxBatch: limit(config.max_batch),
    maxDeliver: limit(config.max_deliver),
  };
}

/** The server writes "no limit" as -1 or 0, or leaves it out. */
function limit(value: number | undefined): number {
  return value !== undefined && value > 0 ? value : Infinity;
}
