import { assertOptions, KIND, type Layout, Shared, STATE } from "@interlock/sync/internal";
import { type Codec, specOf } from "../codec/codec.ts";
import { shapesFor } from "../codec/spec.ts";
import { wordLimit } from "./memory/memory.ts";

/** What every shared collection can be given. */
export interface CollectionOptions {
  /**
   * The most memory that it may take, from 1 KiB to 2 GiB; 1 GiB by default. It starts small and
   * grows up to this. With 1 MiB or less it is one fixed buffer.
   */
  maxBytes?: number;
}

/** The options of a collection of items. */
export interface ItemOptions<T> extends CollectionOptions {
  /** How items are copied; `codec.any` by default. */
  codec?: Codec<T>;
}

/** Turns a codec that stands in the place of the options into `{ codec }`. */
export function itemOptionsOf<Options extends { codec?: unknown }>(
  options: Options | Codec<unknown>,
): Options {
  // By kind, so that one from another copy of the library is refused, and not taken for no options.
  const isCodec = Object(options)[KIND]?.name === "Codec";
  return (isCodec ? { codec: options } : options) as Options;
}

/** Checks the options of a collection of items, and returns its layout. */
export function itemLayout<T>(options: ItemOptions<T>, memory: (limit: number) => Layout): Layout {
  assertOptions(options);
  const layout = memory(wordLimit(options.maxBytes)), spec = specOf(options.codec);
  return { ...layout, settings: spec, parts: shapesFor(spec) };
}

/** Printing a larger collection shows only its size. */
const MAX_SHOWN = 10_000;

/**
 * The base of all shared collections.
 *
 * @internal
 */
export abstract class SharedCollection<T> extends Shared {
  /** How many items it holds at this moment. */
  abstract get size(): number;

  /** Its contents at one moment. */
  abstract toArray(): T[];

  /** Whether it holds nothing at this moment. */
  get isEmpty(): boolean {
    return this.size === 0;
  }

  /** The memory that it now takes. Freed space is reused, but not given back. */
  get byteLength(): number {
    return this.handle.buffer.byteLength;
  }

  /** What `console.log` shows: the contents, unless copying them would hold up other threads. */
  [STATE](): unknown {
    const { size } = this;
    return size > MAX_SHOWN ? { size } : this.toArray();
  }
}
