// Makes shared buffers, and says why when it cannot.

import { InvalidOperationError } from "../../errors.ts";

/** Each takes two of the 65,530 mappings that Linux allows, and V8 aborts when none is left. */
const MAX_GROWABLE = 24_000;

let growable = 0;
const growables = /* @__PURE__ */ new FinalizationRegistry(() => growable--);

function hasSharedMemory(): boolean {
  return typeof SharedArrayBuffer !== "undefined";
}

/** Throws on a page that has no shared memory. */
export function assertSharedMemory(action: string): void {
  if (hasSharedMemory()) return;
  const reason = Reflect.get(globalThis, "crossOriginIsolated")
    ? "this page is cross-origin isolated, but the browser has SharedArrayBuffer turned off"
    : "this page has no shared memory, so serve it with the headers " +
      '"Cross-Origin-Opener-Policy: same-origin" and "Cross-Origin-Embedder-Policy: require-corp"';
  throw new InvalidOperationError(`Cannot ${action}: ${reason}`);
}

/** As `allocate`, but makes do with private memory on a page that has no shared memory. */
export function allocateEvenIfUnshared(kind: string, bytes: number): SharedArrayBuffer {
  if (hasSharedMemory()) return allocate(kind, bytes);
  return new ArrayBuffer(bytes) as unknown as SharedArrayBuffer;
}

/** As `allocate`, for a buffer that can grow to `maxBytes`. */
export function allocateGrowable(kind: string, bytes: number, maxBytes: number): SharedArrayBuffer {
  if (growable >= MAX_GROWABLE) {
    throw new RangeError(
      `Cannot create a ${kind}: this thread has yet to free ${MAX_GROWABLE} growable buffers, ` +
        "so give small collections a maxBytes of 1 MiB or less",
    );
  }
  const buffer = allocate(kind, bytes, maxBytes);
  growable++;
  growables.register(buffer, undefined);
  return buffer;
}

/** The buffer for a new object of this `kind`. */
export function allocate(kind: string, bytes: number, maxByteLength?: number): SharedArrayBuffer {
  assertSharedMemory(`create a ${kind}`);
  try {
    return new SharedArrayBuffer(bytes, { maxByteLength });
  } catch (cause) {
    throw new RangeError(
      `Cannot create a ${kind}: the process cannot reserve ${maxByteLength ?? bytes} more bytes, ` +
        "so lower maxBytes or keep fewer collections",
      { cause },
    );
  }
}
