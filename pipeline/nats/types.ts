// What Interlock uses of `@nats-io/jetstream`, so that it need not depend on it.

/** A `JsMsg`. */
export interface JetStreamDelivery {
  /** Where it was published. */
  readonly subject: string;
  /** Its payload. */
  readonly data: Uint8Array;
  /** Its headers, if any. */
  readonly headers?: Iterable<[string, string[]]>;
  /** Its number in the stream. */
  readonly seq: number;
  /** How often the server has delivered it, this time included. */
  readonly info: { readonly deliveryCount: number };
  /** Acknowledges it. */
  ack(): void;
  /** Hands it back, to be delivered again after `delay` milliseconds. */
  nak(delay?: number): void;
  /** Restarts the server's wait for its acknowledgement. */
  working(): void;
}

/** A pull `Consumer`, as `js.consumers.get` returns. */
export interface JetStreamConsumer {
  /** Its settings, with times in nanoseconds, and how many messages it has yet to deliver. */
  info(cached?: boolean): Promise<{
    config: {
      ack_policy: string;
      ack_wait?: number;
      backoff?: number[];
      max_ack_pending?: number;
      max_batch?: number;
      max_deliver?: number;
      max_expires?: number;
    };
    num_ack_pending?: number;
    num_pending: number;
  }>;
  /** Asks for messages, which come as the stream has them. */
  fetch(
    options: { max_messages: number; expires: number },
  ): Promise<AsyncIterable<JetStreamDelivery> & { stop(): void }>;
}

/** A `JetStreamClient`, as `jetstream(connection)` returns. */
export interface JetStreamPublisher {
  /** Resolves once a stream has stored the message. */
  publish(
    subject: string,
    data: Uint8Array | string,
    options?: { msgID?: string; headers?: unknown },
  ): Promise<unknown>;
}

/** A message as plain data, which a pool's task can take. */
export interface JetStreamMessage {
  /** Where it was published. */
  subject: string;
  /** Its payload. */
  data: Uint8Array;
  /** The values of each header. */
  headers: Record<string, string[]>;
  /** Its number in the stream, the same in every delivery. */
  sequence: number;
  /** How often the server has delivered it, this time included. */
  deliveryCount: number;
}
