// Makes shared buffers, and says why when it cannot.

import { InvalidOperationError } from "../../errors.ts";

/** False on a page that is not cross-origin isolated. */
export const HAS_SHARED_MEMORY: boolean = typeof SharedArrayBuffer !== "undefined";

/** Throws on a page that is not cross-origin isolated. */
export function assertSharedMemory(action: string): void {
  if (HAS_SHARED_MEMORY) return;
  throw new InvalidOperationError(
    `Cannot ${action}: this page has no shared memory, so serve it with the headers ` +
      '"Cross-Origin-Opener-Policy: same-origin" and "Cross-Origin-Embedder-Policy: require-corp"',
  );
}

/** Each takes two of the 65,530 mappings that Linux allows, and V8 aborts when none is left. */
const MOST_GROWABLE = 24_000;

let growable = 0;
const finalizer = new FinalizationRegistry<unknown>(() => growable--);

function countGrowable(buffer: SharedArrayBuffer): SharedArrayBuffer {
  // The collector does not feel mappings, and could leave dead ones counted until the limit. It
  // does feel this ballast, whose pages are never touched.
  const ballast = ++growable % 256 === 0 ? new ArrayBuffer(2 ** 22) : undefined;
  finalizer.register(buffer, ballast);
  return buffer;
}

/** The buffer for a new object of this `kind`: growable if there is a `maxBytes`. */
export function allocate(
  kind: string,
  { bytes, maxBytes, optional }: { bytes: number; maxBytes?: number; optional?: boolean },
): SharedArrayBuffer {
  if (optional && !HAS_SHARED_MEMORY) return new ArrayBuffer(bytes) as unknown as SharedArrayBuffer;
  assertSharedMemory(`create a ${kind}`);
  if (maxBytes !== undefined && growable >= MOST_GROWABLE) {
    throw new RangeError(
      `Cannot create a ${kind}: this thread has made ${MOST_GROWABLE} growable buffers that are ` +
        "not yet collected, so give small collections a maxBytes of 1 MiB or less",
    );
  }
  try {
    if (maxBytes === undefined) return new SharedArrayBuffer(bytes);
    return countGrowable(new SharedArrayBuffer(bytes, { maxByteLength: maxBytes }));
  } catch (cause) {
    throw new RangeError(
      `Cannot create a ${kind}: the process cannot reserve ${maxBytes ?? bytes} more bytes` +
        (maxBytes === undefined ? "" : ", so lower maxBytes or keep fewer collections"),
      { cause },
    );
  }
}

export function noteReceived(_b: SharedArrayBuffer): void {}
