/**
 * A text that no other call, on any thread, returns.
 *
 * Random numbers alone will not do: `deno run --seed`, `node --random-seed` and mocks give every
 * thread the same ones. The UUID in a blob's URL comes from the host, out of their reach. The
 * clock and `Math.random` cover for hosts that have no such URLs.
 */
export function uniqueText(): string {
  let url = "";
  try {
    url = URL.createObjectURL(new Blob());
    URL.revokeObjectURL(url);
  } catch {
    // A simulated DOM.
  }
  return `${url} ${performance.timeOrigin} ${performance.now()} ${Math.random()}`;
}

/** FNV-1a, as an int32. Another `basis` makes an unrelated hash. */
export function hashText(text: string, basis = 0x811c9dc5): number {
  let sum = basis;
  for (let i = 0; i < text.length; i++) sum = Math.imul(sum ^ text.charCodeAt(i), 0x01000193);
  return sum;
}

/** Tells this thread, and this copy of the library, from all others. */
export const INSTANCE: string = /* @__PURE__ */ uniqueText();
