import { startTimer } from "@interlock/sync/internal";
import { isTransient } from "./client_errors.ts";
import type { ConsumerLimits } from "./consumer_limits.ts";
import type { JetStreamConsumer, JetStreamDelivery } from "./types.ts";

/** Milliseconds from a request that failed for a transient reason until the next. */
const RETRY_PAUSE = 250;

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
  /** Ends the open request. */
  #interrupt: (() => void) | undefined;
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
        this.#request = this.#interrupt = undefined;
        this.#listener.wake();
      });
  }

  /** Asks for no more, and resolves once the last message has been handed over. */
  stop(): Promise<void> {
    this.#cancelIdleTimer?.();
    return this.#stopping ??= this.#endRequest();
  }

  async #endRequest(): Promise<void> {
    if (!this.#request) return this.#listener.wake();
    // The client drops messages that arrive after a request is ended, though the server has counted
    // their delivery. Those already on their way arrive before the answer to a later question.
    await Promise.race([this.#request, this.#consumer.info().catch(() => {})]);
    this.#isInterrupted = true;
    this.#interrupt?.();
    await this.#request;
  }

  async #fetch(count: number, expires: number): Promise<void> {
    const deliveries = await this.#consumer.fetch({ max_messages: count, expires });
    this.#interrupt = () => deliveries.stop();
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

function throwIfFinal(error: unknown): undefined {
  if (!isTransient(error)) throw error;
}
