import { InvalidOperationError } from "@interlock/sync";
import { describe } from "@interlock/sync/internal";
import type { Reader, ReaderListener } from "../stages/sources.ts";
import { afterTurn } from "../stages/scheduler.ts";
import { Acknowledgement } from "../stages/acknowledgement.ts";
import { NONE } from "../stages/stage.ts";
import type { JetStreamConsumer, JetStreamDelivery, JetStreamMessage } from "./types.ts";

/** The client's bounds on how long one request for messages stays open, in milliseconds. */
const SHORTEST_FETCH = 1000;
const LONGEST_FETCH = 30_000;
/** The server's default, in nanoseconds. */
const ACK_WAIT = 30e9;

export interface ConsumerSettings {
  prefetch: number;
  retryDelay: number;
  idleTimeout: number;
}

/**
 * Reads a pull consumer. It fetches only what it has room for and takes each message as it comes,
 * because one that waited in the client's own buffer could not be kept alive.
 */
export class ConsumerReader implements Reader {
  acknowledgement: Acknowledgement | undefined;
  /** Fetched, and not yet polled. */
  readonly #queue: JetStreamDelivery[] = [];
  /** Fetched, and neither acknowledged nor handed back. */
  readonly #held = new Set<JetStreamDelivery>();
  #fetching: Promise<void> | undefined;
  #stopFetch: (() => void) | undefined;
  #heartbeat: ReturnType<typeof setInterval> | undefined;
  /** For how long the requests since the last message have been open. */
  #idleTime = 0;
  #isIdle = false;
  #isClosed = false;

  constructor(
    readonly consumer: JetStreamConsumer,
    readonly settings: ConsumerSettings,
    readonly listener: ReaderListener,
  ) {}

  get isDone(): boolean {
    return this.#isIdle && this.#queue.length === 0;
  }

  poll(): JetStreamMessage | typeof NONE {
    const delivery = this.#queue.shift();
    if (!this.#isIdle && this.#queue.length <= this.settings.prefetch / 2) {
      this.#fetching ??= this.#fetch().then(() => {
        this.#fetching = undefined;
        this.listener.wake();
      }, this.listener.fail);
    }
    if (delivery === undefined) return NONE;
    this.acknowledgement = new Acknowledgement((isHandled) => this.#answer(delivery, isHandled));
    const { subject, data, headers, seq: sequence } = delivery;
    return { subject, data, headers: Object.fromEntries(headers ?? []), sequence };
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#stopFetch?.();
    await this.#fetching;
    if (this.#heartbeat === undefined) return;
    clearInterval(this.#heartbeat);
    if (this.#held.size > 0) {
      // Asking makes the server drop the request that has just ended. Otherwise it would spend the
      // first redelivery on that, and the message would come again only after `ack_wait`.
      await this.consumer.info();
      for (const delivery of this.#held) this.#handBack(delivery);
    }
    // The answer shows that all that was sent before has arrived, so the process may now exit.
    await this.consumer.info();
  }

  async #fetch(): Promise<void> {
    if (this.#heartbeat === undefined) await this.#startHeartbeat();
    if (this.#isClosed) return;
    const { prefetch, idleTimeout } = this.settings;
    const started = performance.now();
    const deliveries = await this.consumer.fetch({
      max_messages: prefetch - this.#queue.length,
      expires: Math.ceil(
        Math.min(Math.max(idleTimeout - this.#idleTime, SHORTEST_FETCH), LONGEST_FETCH),
      ),
    });
    this.#stopFetch = () => deliveries.stop();
    if (this.#isClosed) deliveries.stop();
    let isEmpty = true;
    for await (const delivery of deliveries) {
      isEmpty = false;
      this.#held.add(delivery);
      this.#queue.push(delivery);
      this.listener.wake();
    }
    this.#stopFetch = undefined;
    this.#idleTime = isEmpty ? this.#idleTime + performance.now() - started : 0;
    if (this.#isClosed || !isEmpty || this.#idleTime < idleTimeout) return;
    // The server also holds messages back while too many are unacknowledged.
    this.#isIdle = (await this.consumer.info()).num_pending === 0;
  }

  async #startHeartbeat(): Promise<void> {
    const { config } = await this.consumer.info(true);
    if (config.ack_policy !== "explicit") {
      throw new InvalidOperationError(
        `Cannot read the consumer: its ack_policy is ${describe(config.ack_policy)}, ` +
          'and only "explicit" lets each message be acknowledged or handed back',
      );
    }
    const wait = Math.min(config.ack_wait ?? ACK_WAIT, ...config.backoff ?? []) / 1e6;
    this.#heartbeat = setInterval(() => {
      this.#tell(() => this.#held.forEach((delivery) => delivery.working()));
    }, Math.min(wait / 3, LONGEST_FETCH));
  }

  #answer(delivery: JetStreamDelivery, isHandled: boolean): void {
    if (this.#isClosed) return;
    if (isHandled) {
      this.#held.delete(delivery);
      this.#tell(() => delivery.ack());
    } else {
      // The failure may be about to end the run, and then it is for `close` to hand it back.
      afterTurn(() => this.#isClosed || this.#tell(() => this.#handBack(delivery)));
    }
  }

  #handBack(delivery: JetStreamDelivery): void {
    this.#held.delete(delivery);
    delivery.nak(this.settings.retryDelay);
  }

  /** The client throws once its connection is closed. */
  #tell(send: () => void): void {
    try {
      send();
    } catch (error) {
      this.listener.fail(error);
    }
  }
}
