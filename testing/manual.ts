// The files of the checkout, and the pages among them.

import { join } from "node:path";
import { CHECKOUT, filesIn } from "./folder.ts";

export const FILES = filesIn(CHECKOUT).filter((name) => !name.includes("node_modules"));
export const PAGES = FILES.filter((name) => name.endsWith(".md"));

export function read(page: string): string {
  return Deno.readTextFileSync(join(CHECKOUT, page));
}
