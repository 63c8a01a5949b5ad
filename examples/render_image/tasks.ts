import { expose, type TaskInfo } from "@interlock/pipeline";
import type { AtomicInt32 } from "@interlock/sync";
import { paintRow } from "./mandelbrot.ts";

export const tasks = expose({
  paint(y: number, { context }: TaskInfo<{ pixels: Uint8Array; painted: AtomicInt32 }>): void {
    paintRow(context.pixels, y);
    context.painted.increment();
  },
});
