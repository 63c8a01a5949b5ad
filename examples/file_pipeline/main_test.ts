import { assertEquals, assertRejects } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { Buffer } from "node:buffer";
import { type Folder, temporaryFolder } from "../../testing/folder.ts";

function convert(folder: Folder, ...logs: string[]): Promise<string> {
  return folder.run(Deno.execPath(), "run", "-qA", import.meta.resolve("./main.ts"), ...logs);
}

describe("the file pipeline", () => {
  it("converts a user's logs however they were saved", async () => {
    await using folder = temporaryFolder();
    folder.write("empty.log", "");
    folder.write("marked.log", "\ufeffGET /a,b 200 1ms\r\n\r\n");
    Deno.writeFileSync(`${folder.path}/wide.log`, Buffer.from("\ufeffPUT /é 503 2ms", "utf16le"));
    const csv = await convert(folder, "empty.log", "marked.log", "wide.log");
    assertEquals(csv, '"/a,b",served,1\n/é,failed,2\n');
  });

  it("names a line or a file that it cannot read", async () => {
    await using folder = temporaryFolder();
    folder.write("other.log", "hello\n");
    Deno.writeFileSync(`${folder.path}/old.log`, Buffer.from("GET /é 200 1ms", "latin1"));
    await assertRejects(() => convert(folder, "other.log"), Error, 'Cannot parse "hello"');
    await assertRejects(() => convert(folder, "old.log"), Error, "Cannot read old.log");
  });
});
