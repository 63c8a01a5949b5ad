// Renders the Mandelbrot set with parallelFor, one row for each index, behind a progress bar.
//
//   deno run -A examples/render_image/main.ts [FILE.ppm]

import { parallelFor, WorkerPool } from "@interlock/pipeline";
import { AtomicInt32 } from "@interlock/sync";
import { assertEquals } from "@std/assert";
import { HEIGHT, paintRow, ROW_BYTES, WIDTH } from "./mandelbrot.ts";
import type { tasks } from "./tasks.ts";

const pixels = new Uint8Array(new SharedArrayBuffer(HEIGHT * ROW_BYTES));
const painted = new AtomicInt32();

function drawBar(): void {
  const share = painted.load() / HEIGHT;
  const bar = `\r[${"#".repeat(share * 40).padEnd(40)}] ${Math.floor(share * 100)}%`;
  Deno.stdout.writeSync(new TextEncoder().encode(bar));
}

await using pool = await WorkerPool.start<typeof tasks>(new URL("./tasks.ts", import.meta.url));

// This thread stays free while the workers paint.
const timer = setInterval(drawBar, 50);
await parallelFor(0, HEIGHT, pool.task("paint", { context: { pixels, painted } }))
  .finally(() => clearInterval(timer));
drawBar();

const file = Deno.args[0] ?? `${await Deno.makeTempDir()}/mandelbrot.ppm`;
await Deno.writeTextFile(file, `P6 ${WIDTH} ${HEIGHT} 255\n`);
await Deno.writeFile(file, pixels.slice(), { append: true });

const saved = (await Deno.readFile(file)).subarray(-pixels.length);
const expected = new Uint8Array(pixels.length);
for (let y = 0; y < HEIGHT; y += 50) {
  paintRow(expected, y);
  const row = [y * ROW_BYTES, (y + 1) * ROW_BYTES] as const;
  assertEquals(saved.slice(...row), expected.slice(...row));
}
assertEquals(painted.load(), HEIGHT);
console.log(`\nWrote ${file}`);
