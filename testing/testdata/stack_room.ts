// Measures the stack, and uses up an exact part of it.

/** Each argument takes one word of the stack. */
const padding = new Array(2 ** 18).fill(0);

/** Calls `fn` with so many more words of the stack in use. */
export function callBelow(words, fn) {
  Reflect.apply(() => fn(), undefined, padding.slice(0, words));
}

export function overflows(words, fn) {
  try {
    callBelow(words, fn);
    return false;
  } catch (error) {
    // A barrier wraps the error of its action.
    const cause = error.cause ?? error;
    if (cause instanceof RangeError && cause.message.includes("call stack")) return true;
    throw error;
  }
}

/** How many words are free. */
export function stackWords() {
  let words = 0;
  for (let bit = padding.length / 2; bit >= 1; bit /= 2) {
    if (!overflows(words + bit, () => {})) words += bit;
  }
  return words;
}
