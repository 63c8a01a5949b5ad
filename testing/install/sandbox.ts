import { assertMatch } from "@std/assert";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { CHECKOUT, filesIn, Folder } from "../folder.ts";

const FIXTURES = join(CHECKOUT, "testing/install/fixtures");

/** Commits the working tree to a new repository, so that edits are tested too. Returns its URL. */
export async function createOrigin(sandbox: Folder): Promise<string> {
  const origin = sandbox.child("origin");
  const listing = await new Folder(CHECKOUT).run("git", "ls-files", "-coz", "--exclude-standard");
  for (const name of listing.split("\0").filter((name) => name !== "")) {
    if (!existsSync(join(CHECKOUT, name))) continue;
    origin.child(dirname(name));
    Deno.copyFileSync(join(CHECKOUT, name), join(origin.path, name));
  }
  await origin.run("git", "init", "--quiet");
  await origin.run("git", "add", ".");
  const identity = ["-c", "user.name=Test", "-c", "user.email=test@example.com"];
  await origin.run("git", ...identity, "commit", "--quiet", "--no-gpg-sign", "--message=Snapshot");
  return pathToFileURL(origin.path).href;
}

/** Copies the programs in fixtures/ to `project`, each through `edit`. */
export function addFixtures(project: Folder, edit = (text: string) => text): void {
  for (const name of filesIn(FIXTURES)) {
    project.write(name, edit(Deno.readTextFileSync(join(FIXTURES, name))));
  }
}

/** Runs one of the fixtures, which must get to its last line. */
export async function runFixture(
  project: Folder,
  ...command: [string, ...string[]]
): Promise<string> {
  const output = await project.run(...command);
  assertMatch(output, /^done$/m);
  return output;
}
