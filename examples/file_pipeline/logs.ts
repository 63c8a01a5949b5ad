// Access logs, and the three things that are done to them: read, parse and format.

export interface Request {
  path: string;
  status: number;
  milliseconds: number;
}

/** The lines of a file that are not blank. It is UTF-8, unless a byte-order mark says UTF-16. */
export function readLines(file: string): string[] {
  const bytes = Deno.readFileSync(file);
  const encoding = { "255,254": "utf-16le", "254,255": "utf-16be" }[bytes.subarray(0, 2).join()];
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new TypeError(`Cannot read ${file}: it is not valid text, so save it as UTF-8`);
  }
  return text.split(/[\r\n]+/).map((line) => line.trim()).filter((line) => line !== "");
}

export function parse(line: string): Request {
  const match = /^[A-Z]+\s+(\S+)\s+(\d{3})\s+(\d+)ms$/.exec(line);
  if (match === null) {
    const shown = JSON.stringify(line.slice(0, 80));
    throw new SyntaxError(`Cannot parse ${shown}: it must be like "GET /path 200 15ms"`);
  }
  return { path: match[1], status: Number(match[2]), milliseconds: Number(match[3]) };
}

export function toCsv({ path, status, milliseconds }: Request): string {
  const field = /[",]/.test(path) ? `"${path.replaceAll('"', '""')}"` : path;
  return `${field},${status >= 500 ? "failed" : "served"},${milliseconds}\n`;
}
