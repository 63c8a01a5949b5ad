// Publishes a message to the server that its argument names, and ends once that is delivered.

import { jetstream } from "@nats-io/jetstream";
import { connect } from "@nats-io/transport-node";
import { until } from "../../support.ts";
import { CONSUMER, STREAM } from "../broker.ts";

const connection = await connect({ servers: Deno.args[0] });
const js = jetstream(connection);
await js.publish("jobs.number", "0");
const consumer = await js.consumers.get(STREAM, CONSUMER);
await until(async () => (await consumer.info()).num_ack_pending === 1);
await connection.close();
