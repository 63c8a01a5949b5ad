import { afterTurn } from "@interlock/sync/internal";
import { Acknowledgement } from "../stages/acknowledgement.ts";
import type { Run } from "../stages/run.ts";
import type { Reader } from "../stages/sources.ts";
import { NONE } from "../stages/stage.ts";
import { type ConsumerLimits, limitsOf } from "./consumer_limits.ts";
import { Fetcher } from "./fetcher.ts";
import { ReadAhead } from "./read_ahead.ts";
import type { JetStreamConsumer, JetStreamDelivery, JetStreamMessage } from "./types.ts";

export interface ConsumerSettings {
  prefetch: number;
  retryDelay: number;
  idleTimeout: number;
}

/**
 * Reads a pull consumer, and answers for each message until it is acknowledged or handed back.
 *
 * Handing a message back spends one of its `max_deliver` deliveries, whether or not it was tried.
 * So the reader holds no more than the stages can use at once or finish within a drain.
 */
export class ConsumerReader implements Reader {
  acknowledgement: Acknowledgement | undefined;
  readonly #consumer: JetStreamConsumer;
  readonly #settings: ConsumerSettings;
  readonly #run: Run;
  readonly #fetcher: Fetcher;
  readonly #readAhead: ReadAhead;
  /** Fetched, and not yet polled. */
  readonly #queue: JetStreamDelivery[] = [];
  /** Fetched, and neither acknowledged nor handed back. */
  readonly #held = new Set<JetStreamDelivery>();
  #limits: ConsumerLimits | undefined;
  #keepAlive: ReturnType<typeof setInterval> | undefined;
  #isClosed = false;

  constructor(consumer: JetStreamConsumer, settings: ConsumerSettings, run: Run) {
    this.#consumer = consumer;
    this.#settings = settings;
    this.#run = run;
    this.#readAhead = new ReadAhead(run.drainTimeout);
    this.#fetcher = new Fetcher(consumer, settings.idleTimeout, {
      receive: (delivery) => this.#receive(delivery),
      wake: () => run.scheduler.wake(),
      fail: (error) => run.fail(error),
    });
    limitsOf(consumer).then((limits) => {
      this.#limits = limits;
      run.scheduler.wake();
    }, (error) => run.fail(error));
  }

  get isDone(): boolean {
    return this.#fetcher.isDone && this.#queue.length === 0;
  }

  poll(): JetStreamMessage | typeof NONE {
    const limits = this.#limits;
    if (limits === undefined) return NONE;
    const delivery = this.#queue.shift();
    if (this.#fetcher.isReady) {
      const count = delivery ? this.#roomAhead() : Math.max(this.#roomAhead(), this.#roomNow());
      if (count > 0) this.#fetcher.request(count, limits);
    }
    if (delivery === undefined) return NONE;

    const { subject, data, headers, seq: sequence, info: { deliveryCount } } = delivery;
    this.acknowledgement = new Acknowledgement(
      (isHandled) => this.#answer(delivery, isHandled),
      deliveryCount > 1 && deliveryCount >= limits.maxDeliver,
    );
    return { subject, data, headers: Object.fromEntries(headers ?? []), sequence, deliveryCount };
  }

  stop(): void {
    this.#fetcher.stop();
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#fetcher.stop();
    if (this.#keepAlive === undefined) return;
    clearInterval(this.#keepAlive);
    if (this.#held.size > 0) {
      // Asking makes the server drop the request that has just ended. Otherwise it would spend the
      // first redelivery on that, and the message would come again only after `ack_wait`.
      await this.#consumer.info();
      for (const delivery of this.#held) this.#handBack(delivery);
    }
    // The answer shows that all that was sent before has arrived, so the process may now exit.
    await this.#consumer.info();
  }

  /** How many messages to fetch ahead of need. It waits for a request to be worth its cost. */
  #roomAhead(): number {
    const queued = this.#queue.length;
    const { prefetch } = this.#settings;
    if (queued > prefetch / 2) return 0;
    const room = Math.min(this.#readAhead.limit() - this.#held.size, prefetch - queued);
    return room >= queued ? room : 0;
  }

  /**
   * How many messages idle stages are waiting for. It at most doubles what is held, since after a
   * `flatMap` a few messages may fill many vacancies.
   */
  #roomNow(): number {
    return Math.min(this.#run.vacancies, this.#held.size + 1, this.#settings.prefetch);
  }

  #receive(delivery: JetStreamDelivery): void {
    this.#held.add(delivery);
    this.#queue.push(delivery);
    this.#keepAlive ??= setInterval(() => {
      this.#send(() => this.#held.forEach((each) => each.working()));
    }, this.#limits!.keepAliveInterval);
    this.#run.scheduler.wake();
  }

  #answer(delivery: JetStreamDelivery, isHandled: boolean): void {
    if (this.#isClosed) return;
    // Messages that come again do so together, and have few deliveries left to risk on reading ahead.
    const isAtRisk = delivery.info.deliveryCount > 1 && this.#limits!.maxDeliver !== Infinity;
    if (!isAtRisk) this.#readAhead.countFinished();
    if (isHandled) {
      this.#held.delete(delivery);
      this.#send(() => delivery.ack());
    } else {
      // The failure may be about to stop the run, and then it is for `close` to hand it back.
      afterTurn(() => {
        if (!this.#fetcher.isStopped) this.#send(() => this.#handBack(delivery));
      });
    }
  }

  #handBack(delivery: JetStreamDelivery): void {
    this.#held.delete(delivery);
    delivery.nak(this.#settings.retryDelay);
  }

  /** The client throws once its connection is closed. */
  #send(send: () => void): void {
    try {
      send();
    } catch (error) {
      this.#run.fail(error);
    }
  }
}
