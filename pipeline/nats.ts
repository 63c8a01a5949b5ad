/**
 * Pipelines over NATS JetStream, for work that is spread over many machines.
 *
 * It takes the objects of your own `@nats-io/jetstream` client, and so adds no dependency.
 *
 * @module
 */

import type { WaitOptionsOrSignal } from "@interlock/sync";
import {
  assertDuration,
  assertFunction,
  assertInteger,
  assertOptions,
  describe,
  optionsOf,
  typedArrayName,
} from "@interlock/sync/internal";
import { Run } from "./stages/run.ts";
import { SourceStage } from "./stages/source_stage.ts";
import { ConsumerReader } from "./nats/consumer_reader.ts";
import { OutgoingHeaders } from "./nats/headers.ts";
import type { JetStreamConsumer, JetStreamMessage, JetStreamPublisher } from "./nats/types.ts";
import { Pipeline } from "./pipeline.ts";
import type { PipelineOptions } from "./types.ts";

export type * from "./nats/types.ts";

/** With less, a slow answer from the server would pass for an idle stream. */
const SHORTEST_IDLE_TIMEOUT = 1000;

/** The options of {@linkcode jetStreamPipeline}. */
export interface JetStreamPipelineOptions extends PipelineOptions {
  /** The most messages to fetch ahead of the first stage; 100 by default. */
  prefetch?: number;
  /** Milliseconds until a message that was handed back is delivered again; 0 by default. */
  retryDelay?: number;
  /**
   * Ends the source once no message has come for this many milliseconds (a second at least) and the
   * consumer has none left to deliver. By default it waits for ever.
   */
  idleTimeout?: number;
  /**
   * For how many milliseconds a run that has failed or been cancelled goes on with the messages that
   * it already holds, before it hands back the rest; 5,000 by default.
   */
  drainTimeout?: number;
}

/**
 * A pipeline of a pull consumer's messages, to be run by `forEach` or `for await`. A message is
 * kept alive while in work, acknowledged once all that came of it has been handled or filtered out,
 * and handed back if any of that fails. So each is handled at least once. A run that is ending
 * stops fetching and first finishes what it holds. It outlasts a restart of the server.
 *
 * @example
 * ```ts
 * import { type JetStreamConsumer, jetStreamPipeline } from "@interlock/pipeline/nats";
 *
 * export function logAll(consumer: JetStreamConsumer, signal: AbortSignal): Promise<void> {
 *   return jetStreamPipeline(consumer, { signal })
 *     .map(({ data }) => new TextDecoder().decode(data))
 *     .forEach((text) => console.log(text));
 * }
 * ```
 */
export function jetStreamPipeline(
  consumer: JetStreamConsumer,
  options: WaitOptionsOrSignal<JetStreamPipelineOptions> = {},
): Pipeline<JetStreamMessage> {
  if (typeof consumer?.fetch !== "function" || typeof consumer.info !== "function") {
    throw new TypeError(
      `Cannot use ${describe(consumer)} as consumer: it must be what js.consumers.get resolves to`,
    );
  }
  options = optionsOf(options);
  const run = new Run(options);
  const { prefetch = 100, retryDelay = 0, idleTimeout = Infinity, drainTimeout = 5000 } = options;
  assertInteger(prefetch, "prefetch", [1]);
  assertInteger(retryDelay, "retryDelay", [0]);
  assertDuration(idleTimeout, "idleTimeout");
  assertDuration(drainTimeout, "drainTimeout");
  run.needsAcknowledgements = true;
  run.drainTimeout = drainTimeout;
  const settings = {
    prefetch,
    retryDelay,
    idleTimeout: Math.max(idleTimeout, SHORTEST_IDLE_TIMEOUT),
  };
  return new Pipeline(new SourceStage(run, () => new ConsumerReader(consumer, settings, run)));
}

/** The options of {@linkcode jetStreamSink}. */
export interface JetStreamSinkOptions<T> {
  /** Returns an item's payload. Without it, items must be strings or `Uint8Array`s. */
  encode?: (item: T) => Uint8Array | string;
  /** Returns an item's id, by which the stream drops what is published twice. */
  messageId?: (item: T) => string;
  /** Returns an item's headers: an object like a message's `headers`, or the client's `MsgHdrs`. */
  headers?: (
    item: T,
  ) => Record<string, string | string[]> | Iterable<[string, string | string[]]> | undefined;
}

/**
 * A step that publishes each item, and finishes when a stream has stored it. Give its stage a
 * `concurrency` to have several on their way at once.
 *
 * @example
 * ```ts
 * import { pipeline } from "@interlock/pipeline";
 * import { type JetStreamPublisher, jetStreamSink } from "@interlock/pipeline/nats";
 *
 * export function publishAll(js: JetStreamPublisher, lines: string[]): Promise<void> {
 *   return pipeline(lines).forEach(jetStreamSink(js, "lines"), { concurrency: 64 });
 * }
 * ```
 */
export function jetStreamSink<T = Uint8Array | string>(
  js: JetStreamPublisher,
  subject: string | ((item: T) => string),
  options: JetStreamSinkOptions<T> = {},
): (item: T) => Promise<void> {
  if (typeof js?.publish !== "function") {
    throw new TypeError(`Cannot publish with ${describe(js)}: it must be a JetStream client`);
  }
  if (typeof subject !== "function") assertText(subject, "subject");
  assertOptions(options);
  const { encode, messageId, headers } = options;
  if (encode !== undefined) assertFunction(encode, "encode");
  if (messageId !== undefined) assertFunction(messageId, "messageId");
  if (headers !== undefined) assertFunction(headers, "headers");

  return async function publish(item: T): Promise<void> {
    const data = encode ? encode(item) : item;
    if (typeof data !== "string" && typedArrayName(data) !== "Uint8Array") {
      throw new TypeError(
        `Cannot publish ${describe(data)}: it must be a string or a Uint8Array, ` +
          "or be made one by the `encode` option",
      );
    }
    const to = typeof subject === "function" ? assertText(subject(item), "subject") : subject;
    const given = headers?.(item);
    await js.publish(to, data as Uint8Array | string, {
      msgID: messageId && assertText(messageId(item), "messageId"),
      headers: given === undefined ? undefined : new OutgoingHeaders(given),
    });
  };
}

function assertText(value: unknown, name: string): string {
  if (typeof value === "string" && value !== "") return value;
  throw new TypeError(`Cannot use ${describe(value)} as ${name}: it must be a non-empty string`);
}
