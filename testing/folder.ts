// A temporary folder outside the checkout, in which to act as a new user.

import { assert } from "@std/assert";
import { readdirSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";

/** The root of this repository. */
export const CHECKOUT = fileURLToPath(new URL("..", import.meta.url));

/** A program that does not exit by itself fails after this. */
const DEADLINE_MS = 300_000;

/** A folder, and the commands that run in it. */
export class Folder implements AsyncDisposable {
  constructor(readonly path: string, readonly env: Record<string, string> = {}) {
    Deno.mkdirSync(path, { recursive: true });
  }

  child(name: string, env = this.env): Folder {
    return new Folder(join(this.path, name), env);
  }

  write(name: string, contents: string | object): void {
    const path = join(this.path, name);
    Deno.mkdirSync(dirname(path), { recursive: true });
    Deno.writeTextFileSync(
      path,
      typeof contents === "string" ? contents : JSON.stringify(contents),
    );
  }

  /** Runs a command, which must succeed, and returns all that it printed. */
  async run(command: string, ...args: string[]): Promise<string> {
    const { success, signal, stdout, stderr } = await new Deno.Command(command, {
      args,
      cwd: this.path,
      env: { NO_COLOR: "1", ...this.env },
      signal: AbortSignal.timeout(DEADLINE_MS),
    }).output();
    const output = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes)).join("");
    assert(success, `${command} ${args.join(" ")}: ${signal ?? "failed"}\n${output}`);
    return output;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return Deno.remove(this.path, { recursive: true });
  }
}

/** The files under `path`, relative to it. */
export function filesIn(path: string): string[] {
  return readdirSync(path, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(path, join(entry.parentPath, entry.name)));
}

/** An empty folder, which `await using` removes. */
export function temporaryFolder(): Folder {
  return new Folder(Deno.realPathSync(Deno.makeTempDirSync({ prefix: "interlock-" })));
}
