import { createHash } from "node:crypto";
import { join } from "node:path";

/** Serves the files that `deno publish` would upload, in JSR's layout, on 127.0.0.1. */
export function serveRegistry(
  clone: string,
  packages: Map<string, string[]>,
): Deno.HttpServer<Deno.NetAddr> {
  const responses = new Map<string, string>();
  for (const [module, files] of packages) {
    const read = (file: string) => Deno.readTextFileSync(join(clone, module, file));
    const { name, version, exports } = JSON.parse(read("deno.json"));
    const manifest = Object.fromEntries(files.map((file) => {
      // Publishing pins the imports of the other modules like this.
      const text = read(file).replace(/from "(@interlock\/\w+)/g, `from "jsr:$1@^${version}`);
      responses.set(`/${name}/${version}/${file}`, text);
      const checksum = `sha256-${createHash("sha256").update(text).digest("hex")}`;
      return [`/${file}`, { size: new TextEncoder().encode(text).length, checksum }];
    }));
    responses.set(`/${name}/meta.json`, JSON.stringify({ versions: { [version]: {} } }));
    responses.set(`/${name}/${version}_meta.json`, JSON.stringify({ exports, manifest }));
  }
  return Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    const text = responses.get(new URL(request.url).pathname);
    const headers = { "Content-Type": "text/typescript" };
    return new Response(text, { status: text === undefined ? 404 : 200, headers });
  });
}
