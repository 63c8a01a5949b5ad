// Finds the files to count, and reads them as chunks of UTF-8.

import { isUtf8 } from "node:buffer";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { cannotRead, readBytes } from "../command_line.ts";
import { cutBetweenWords } from "./chunks.ts";
import { followByteOrderMark, repairUtf8 } from "./encodings.ts";

export interface Input {
  /** `-` is standard input. */
  path: string;
  /** `NaN` for a pipe. */
  size: number;
  /** Whether it was found in a folder, and not named by the user. */
  found: boolean;
}

/** Lists `paths`, and the files under those that are folders. Links in a folder are not followed. */
export function findInputs(paths: string[], skip = (_name: string) => false): Input[] {
  function find(path: string, found: boolean): Input[] {
    let entries;
    try {
      const stats = statSync(path);
      if (!stats.isDirectory()) return [{ path, size: stats.isFile() ? stats.size : NaN, found }];
      entries = readdirSync(path, { withFileTypes: true });
    } catch (error) {
      throw cannotRead(path, error);
    }
    return entries
      .filter((entry) => (entry.isFile() || entry.isDirectory()) && !skip(entry.name))
      .map((entry) => join(path, entry.name))
      .sort()
      .flatMap((child) => find(child, true));
  }
  return paths.flatMap((path) =>
    path === "-" ? [{ path, size: NaN, found: false }] : find(path, false)
  );
}

/** Iterates over the text of `inputs`. A chunk is valid until the next one is asked for. */
export class TextReader implements AsyncIterable<Uint8Array> {
  /** The files and bytes read so far, without the binary files that were skipped. */
  files = 0;
  bytes = 0;
  /** What `bytes` will come to, as far as is known; `NaN` if an input is a pipe. */
  expectedBytes: number;

  readonly #inputs: Input[];
  readonly #warn: (message: string) => void;
  readonly #buffer = new Uint8Array(512 * 1024);

  constructor(inputs: Input[], warn: (message: string) => void) {
    this.#inputs = inputs;
    this.#warn = warn;
    this.expectedBytes = inputs.reduce((sum, input) => sum + input.size, 0);
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
    for (const input of this.#inputs) yield* this.#readText(input);
  }

  async *#readText({ path, size, found }: Input): AsyncGenerator<Uint8Array> {
    const name = path === "-" ? "standard input" : path;
    const bytesBefore = this.bytes;
    let isFirst = true;
    let warned = false;
    for await (const chunk of cutBetweenWords(followByteOrderMark(this.#readBytes(path)))) {
      if (isFirst && chunk.includes(0)) {
        if (found) {
          this.bytes = bytesBefore;
          this.expectedBytes -= size;
          return;
        }
        this.#warn(`${name} looks binary, or like UTF-16 without a byte-order mark`);
      }
      isFirst = false;
      if (isUtf8(chunk)) {
        yield chunk;
        continue;
      }
      if (!warned) this.#warn(`${name} has bytes that are not UTF-8: reading them as Windows-1252`);
      warned = true;
      yield repairUtf8(chunk);
    }
    this.files++;
  }

  async *#readBytes(path: string): AsyncGenerator<Uint8Array> {
    for await (const piece of readBytes(path, this.#buffer)) {
      this.bytes += piece.length;
      yield piece;
    }
  }
}
