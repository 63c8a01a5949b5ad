// WebKit has no `Symbol.dispose`. Compilers that lower `using` look for it on `Symbol`, or fall
// back to the registered symbol of that name, so that is what is defined where it is missing.

function wellKnown(name: string): unknown {
  const symbol = Reflect.get(Symbol, name) ?? Symbol.for(`Symbol.${name}`);
  Reflect.set(Symbol, name, symbol);
  return symbol;
}

/** `Symbol.dispose`, on every engine. */
export const DISPOSE: typeof Symbol.dispose = /* @__PURE__ */ wellKnown("dispose") as never;

/** `Symbol.asyncDispose`, on every engine. */
export const ASYNC_DISPOSE: typeof Symbol.asyncDispose = /* @__PURE__ */ wellKnown(
  "asyncDispose",
) as never;
