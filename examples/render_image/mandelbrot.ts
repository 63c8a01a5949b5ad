export const WIDTH = 1200;
export const HEIGHT = 900;
export const ROW_BYTES = WIDTH * 3;

const MOST_STEPS = 500;

/** Paints row `y` of the Mandelbrot set into RGB `pixels`. Rows near the middle take far longer. */
export function paintRow(pixels: Uint8Array, y: number): void {
  const imaginary = (y / HEIGHT - 0.5) * 2.4;
  for (let x = 0; x < WIDTH; x++) {
    const real = x / WIDTH * 3.2 - 2.2;
    let a = 0, b = 0, steps = 0;
    for (; steps < MOST_STEPS && a * a + b * b < 4; steps++) {
      const next = a * a - b * b + real;
      b = 2 * a * b + imaginary;
      a = next;
    }
    const glow = steps === MOST_STEPS ? 0 : Math.sqrt(steps / MOST_STEPS);
    pixels.set([255 * glow, 255 * glow ** 0.7, 255 * glow ** 0.3], y * ROW_BYTES + x * 3);
  }
}
