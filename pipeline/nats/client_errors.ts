/** What the client's errors may have. They are told by name, since its classes are not imported. */
interface ClientError {
  name?: string;
  message?: string;
  code?: number;
  status?: number;
  cause?: ClientError;
}

/** A server is up, but JetStream or the consumer does not answer there yet. */
const UNAVAILABLE = 503;
/** The server has ended a request for messages, and says why in words. */
const CONFLICT = 409;
const TRANSIENT_CONFLICT = /server shutdown|leadership change|exceeded maxwaiting/i;

/**
 * Whether a request may succeed if it is sent again, as after a restart or a lost connection. Once
 * the client has given up reconnecting it throws a `ClosedConnectionError`, which is final.
 */
export function isTransient(error: unknown): boolean {
  const { name, message = "", code, status, cause } = (error ?? {}) as ClientError;
  switch (name) {
    case "TimeoutError":
    case "NoRespondersError":
    case "JetStreamNotEnabled":
      return true;
    case "RequestError":
      return cause?.name !== "PermissionViolationError";
    case "JetStreamError":
      return message === "heartbeats missed";
    case "JetStreamStatusError":
      return code === UNAVAILABLE || code === CONFLICT && TRANSIENT_CONFLICT.test(message);
    case "JetStreamApiError":
      return status === UNAVAILABLE;
    default:
      return false;
  }
}
