import { basename, extname } from "node:path";
import { fileURLToPath } from "node:url";

/** The files of the price board. */
export const BOARD: URL[] = ["index.html", "style.css", "page.ts", "worker.ts"]
  .map((name) => new URL(name, import.meta.url));

const HEADERS = {
  // Browsers give shared memory only to pages that are isolated by these two.
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cross-Origin-Embedder-Policy": "require-corp",
  "Content-Security-Policy": "default-src 'self'; img-src data:",
  "Cache-Control": "no-store",
};

const TYPES: Record<string, string> = {
  ".html": "text/html",
  ".css": "text/css",
  ".js": "text/javascript",
};

/** Serves `files`, and nothing else, by their names. `x.ts` is bundled, and served as `x.js`. */
export async function serveIsolated(
  files: URL[],
  port: number,
  headers: Record<string, string> = HEADERS,
): Promise<Deno.HttpServer<Deno.NetAddr>> {
  const contents = new Map<string, string>();
  for (const path of files.map((file) => fileURLToPath(file))) {
    const text = await (path.endsWith(".ts") ? bundle(path) : Deno.readTextFile(path));
    contents.set(`/${basename(path).replace(/\.ts$/, ".js")}`, text);
  }
  return Deno.serve({ hostname: "127.0.0.1", port, onListen() {} }, (request) => {
    const path = new URL(request.url).pathname.replace(/^\/$/, "/index.html");
    if (!contents.has(path)) return new Response("Not found", { status: 404 });
    const type = `${TYPES[extname(path)]}; charset=utf-8`;
    return new Response(contents.get(path), { headers: { ...headers, "Content-Type": type } });
  });
}

async function bundle(path: string): Promise<string> {
  const args = ["bundle", "--quiet", "--platform=browser", path];
  const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), { args }).output();
  if (!success) throw new Error(`Cannot bundle ${path}: ${new TextDecoder().decode(stderr)}`);
  return new TextDecoder().decode(stdout);
}
