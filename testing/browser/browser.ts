// What the three engines' drivers have in common.

import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

/** A running browser, which `await using` closes. */
export interface Browser extends AsyncDisposable {
  /** Loads `url` in a new tab. */
  open(url: string): Promise<Tab>;
}

/** A loaded page, which `await using` closes. */
export interface Tab extends AsyncDisposable {
  /** Evaluates `expression` in the page, and awaits its result. */
  evaluate(expression: string): Promise<unknown>;
}

/** The path in the environment variable `setting`, or else of the first of `names` on PATH. */
export function findProgram(setting: string, names: string[]): string {
  const folders = (Deno.env.get("PATH") ?? "").split(delimiter);
  const found = Deno.env.get(setting) ||
    names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  if (found) return found;
  throw new Error(`Cannot find ${names[0]}: put it on PATH, or set ${setting} to its executable`);
}

/** A port of 127.0.0.1 on which nothing listens. */
export function freePort(): number {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}
