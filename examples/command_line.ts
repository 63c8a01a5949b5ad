// What the examples that are command-line tools share.

import { closeSync, openSync, readSync, statSync } from "node:fs";
import { open } from "node:fs/promises";
import process from "node:process";

const READ_SIZE = 512 * 1024;

const CAUSES: Record<string, string> = {
  ENOENT: "there is no such file or folder",
  ENOTDIR: "there is no such file or folder",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
};

export function cannotRead(path: string, cause: unknown): Error {
  const { code = "", message } = cause as Error & { code?: string };
  return new Error(`Cannot read ${JSON.stringify(path)}: ${CAUSES[code] ?? message}`, { cause });
}

/** Yields the bytes of a file, or of standard input for `-`. A piece is valid until the next. */
export async function* readBytes(
  path: string,
  buffer: Uint8Array = new Uint8Array(READ_SIZE),
): AsyncGenerator<Uint8Array> {
  try {
    if (path === "-") return yield* process.stdin;
    // Blocking calls take a third of the processor's time, but on a pipe they might never return.
    if (statSync(path).isFile()) return yield* readFile(path, buffer);
    await using pipe = await open(path);
    for (let size; (size = (await pipe.read(buffer, 0, buffer.length, null)).bytesRead) > 0;) {
      yield buffer.subarray(0, size);
    }
  } catch (error) {
    throw cannotRead(path, error);
  }
}

function* readFile(path: string, buffer: Uint8Array): Generator<Uint8Array> {
  const file = openSync(path, "r");
  try {
    for (let size; (size = readSync(file, buffer, 0, buffer.length, null)) > 0;) {
      yield buffer.subarray(0, size);
    }
  } finally {
    closeSync(file);
  }
}

/** `deno task` starts in the repository's root, but paths are meant from where it was typed. */
export function enterCallersFolder(): void {
  if (Deno.permissions.querySync({ name: "env", variable: "INIT_CWD" }).state === "granted") {
    process.chdir(Deno.env.get("INIT_CWD") ?? ".");
  }
}

/** Replaces the last line of a terminal. */
export function showStatus(text: string): void {
  if (Deno.stderr.isTerminal()) Deno.stderr.writeSync(new TextEncoder().encode(`\r\x1b[K${text}`));
}

/** Escapes, as JSON would, the characters that could command a terminal or reorder its text. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Bidi_Control}\u2028\u2029\u200b\ufeff]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** Reads the value of a flag that is a whole number. */
export function parseCount(flag: string, text = "", [min, max]: [number, number]): number {
  if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
  const range = max === Infinity ? `of ${min} or more` : `from ${min} to ${max}`;
  throw new RangeError(
    `Cannot use ${JSON.stringify(text)} for ${flag}: it must be an integer ${range}`,
  );
}
