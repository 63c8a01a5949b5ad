import { startTimer } from "@interlock/sync/internal";
import { isTransient } from "./client_errors.ts";
import type { ConsumerLimits } from "./consumer_limits.ts";
import type { JetStreamConsumer, JetStreamDelivery } from "./types.ts";

/** Milliseconds from a request that failed for a transient reason until the next. */
const RETRY_PAUSE = 250;

/** How often a fetcher that is stopping asks whether more is to come, and at most how many times. */
const STOP_POLL_INTERVAL = 20;
const MOST_STOP_POLLS = 50;

type Deliveries = Awaited<ReturnType<JetStreamConsumer["fetch"]>>;

/** Whom a fetcher tells what happens. */
export interface FetcherListener {
  receive(delivery: JetStreamDelivery): void;
  /** A request has ended, so that another may start, or the fetcher is done. */
  wake(): void;
  fail(error: unknown): void;
}

/**
 * Asks the server for messages, one request at a time, through restarts and lost connections. It
 * hands each over as it comes, because one that waited in the client could not be kept alive.
 */
export class Fetcher {
  readonly #consumer: JetStreamConsumer;
  readonly #idleTimeout: number;
  readonly #listener: FetcherListener;
  #request: Promise<void> | undefined;
  /** Of the open request. */
  #deliveries: Deliveries | undefined;
  #isInterrupted = false;
  /** When a wait for messages that has brought none began. Unset while none is asked for. */
  #idleSince: number | undefined;
  #cancelIdleTimer: (() => void) | undefined;
  #stopping: Promise<void> | undefined;

  constructor(consumer: JetStreamConsumer, idleTimeout: number, listener: FetcherListener) {
    this.#consumer = consumer;
    this.#idleTimeout = idleTimeout;
    this.#listener = listener;
  }

  /** Whether `request` may be called. */
  get isReady(): boolean {
    return !this.#request && !this.#stopping;
  }

  /** Whether `stop` was called, or `idleTimeout` has passed. */
  get isStopped(): boolean {
    return this.#stopping !== undefined;
  }

  /** Whether no more messages will come. */
  get isDone(): boolean {
    return !this.#request && this.isStopped;
  }

  /** Asks for up to `count` messages. */
  request(count: number, limits: ConsumerLimits): void {
    this.#idleSince ??= performance.now();
    this.#watchForIdleness();
    this.#request = this.#fetch(Math.min(count, limits.maxBatch), limits.expires)
      .catch((error) => this.#recover(error))
      .catch(this.#listener.fail)
      .then(() => {
        this.#request = this.#deliveries = undefined;
        this.#listener.wake();
      });
  }

  /** Asks for no more, and resolves once the last message has been handed over. */
  stop(): Promise<void> {
    this.#cancelIdleTimer?.();
    return this.#stopping ??= this.#endRequest();
  }

  /**
   * The client drops messages that arrive after a request is ended, though the server has counted
   * their delivery, and they come again only after `ack_wait`. So it ends one that expects no more.
   */
  async #endRequest(): Promise<void> {
    const request = this.#request;
    if (!request) return this.#listener.wake();
    await Promise.race([request, this.#awaitLastDelivery(request).catch(() => {})]);
    this.#isInterrupted = true;
    this.#deliveries?.stop();
    await request;
  }

  async #awaitLastDelivery(request: Promise<void>): Promise<void> {
    // The server's answer may overtake the messages that it is about to send. It may also never
    // send them, as when the consumer is paused.
    for (let polls = 0; polls < MOST_STOP_POLLS && this.#request; polls++) {
      if (!isDelivering(await this.#consumer.info()) || !this.#request) break;
      await new Promise<void>((resolve) => {
        const cancelTimer = startTimer(STOP_POLL_INTERVAL, resolve);
        request.then(cancelTimer).then(resolve);
      });
    }
    // A message may have been published since. The client's interface has no way to wait for it,
    // but the request's subscription has.
    await (this.#deliveries as { sub?: { drain?(): Promise<void> } } | undefined)?.sub?.drain?.();
  }

  async #fetch(count: number, expires: number): Promise<void> {
    const deliveries = await this.#consumer.fetch({ max_messages: count, expires });
    this.#deliveries = deliveries;
    if (this.#isInterrupted) deliveries.stop();
    let received = 0;
    for await (const delivery of deliveries) {
      this.#idleSince = ++received < count ? performance.now() : undefined;
      this.#listener.receive(delivery);
    }
  }

  async #recover(error: unknown): Promise<void> {
    throwIfFinal(error);
    if (this.#stopping) return;
    // A consumer that was deleted is as silent as a server that is down, so ask which it is.
    await this.#consumer.info().catch(throwIfFinal);
    if (this.#stopping) return;
    await new Promise<void>((resolve) => startTimer(RETRY_PAUSE, resolve));
  }

  #watchForIdleness(): void {
    const since = this.#idleSince;
    if (since === undefined || this.#idleTimeout === Infinity) return;
    if (this.#cancelIdleTimer || this.#stopping) return;
    const timeLeft = since + this.#idleTimeout - performance.now();
    this.#cancelIdleTimer = startTimer(timeLeft, async () => {
      await this.#stopIfIdle(since).catch(this.#listener.fail);
      this.#cancelIdleTimer = undefined;
      this.#watchForIdleness();
    });
  }

  async #stopIfIdle(since: number): Promise<void> {
    if (this.#idleSince !== since) return;
    // No messages come either while the server is away, or while too many are unacknowledged.
    const info = await this.#consumer.info().catch(throwIfFinal);
    if (this.#idleSince !== since) return;
    if (info?.num_pending === 0) await this.stop();
    else this.#idleSince = performance.now();
  }
}

/** Whether the server has a message for an open request, and may send it. */
function isDelivering(info: Awaited<ReturnType<JetStreamConsumer["info"]>>): boolean {
  const { num_pending, num_ack_pending = 0, config: { max_ack_pending = -1 } } = info;
  return num_pending > 0 && (max_ack_pending <= 0 || num_ack_pending < max_ack_pending);
}

function throwIfFinal(error: unknown): undefined {
  if (!isTransient(error)) throw error;
}
