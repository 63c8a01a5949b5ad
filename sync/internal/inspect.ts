/** The method that `console.log` looks for on Deno, Node and Bun. */
export const INSPECT: unique symbol = Symbol.for("nodejs.util.inspect.custom");

/**
 * What a runtime passes to an {@linkcode INSPECT} method.
 *
 * @internal
 */
export type InspectArguments = [
  depth: number,
  options: object,
  inspect: (value: unknown, options: object) => string,
];

/** Prints `state` after `label`, as in `Mutex { isLocked: false }`. A Map or Set loses its own. */
export function show(label: string, state: unknown, runtime: InspectArguments): string {
  const [depth, options, inspect] = runtime;
  if (depth !== null && depth < 0) return `[${label}]`;
  const text = inspect(state, { ...options, depth });
  return `${label} ${text.replace(/^(Map|Set)(\(\d+\))? /, "")}`;
}
