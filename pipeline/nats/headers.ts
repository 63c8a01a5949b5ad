import { describe, isObject } from "@interlock/sync/internal";

/** Printable ASCII without spaces and colons. */
const VALID_NAME = /^[!-9;-~]+$/;

/**
 * Stands in for the client's `MsgHdrs`, which cannot be made without depending on the client. Its
 * `publish` calls `set` for the message's id, and then `encode`.
 */
export class OutgoingHeaders {
  readonly #values = new Map<string, readonly string[]>();

  /** Takes an object of names and values, or an iterable of such pairs, as the client's own is. */
  constructor(headers: unknown) {
    if (!isObject(headers)) {
      throw new TypeError(
        `Cannot use ${describe(headers)} as headers: it must be an object of names and values`,
      );
    }
    const pairs = Symbol.iterator in headers
      ? headers as Iterable<[string, unknown]>
      : Object.entries(headers);
    for (const [name, value] of pairs) this.set(name, value);
  }

  set(name: string, value: unknown): void {
    if (!VALID_NAME.test(name)) {
      throw new TypeError(
        `Cannot use ${describe(name)} as a header's name: it must be ASCII, with no space or colon`,
      );
    }
    const values = Array.isArray(value) ? value : [value];
    for (const each of values) {
      if (typeof each === "string" && !/[\r\n]/.test(each)) continue;
      throw new TypeError(
        `Cannot use ${describe(each)} as the header ${name}: it must be a string of one line`,
      );
    }
    this.#values.set(name, values);
  }

  /** Returns the header block of the protocol's HPUB command. */
  encode(): Uint8Array {
    let block = "NATS/1.0\r\n";
    for (const [name, values] of this.#values) {
      for (const value of values) block += `${name}: ${value}\r\n`;
    }
    return new TextEncoder().encode(`${block}\r\n`);
  }
}
