import { assertEquals } from "@std/assert";
import { parse, readLines, toCsv } from "./logs.ts";

const FILES = 20;
const LINES = 2000;

/** Logs to work on, and a file for the result, in a temporary folder that `using` removes. */
export class Samples implements Disposable {
  readonly #folder = Deno.makeTempDirSync();
  readonly output = `${this.#folder}/requests.csv`;
  readonly files = Array.from({ length: FILES }, (_, file) => `${this.#folder}/${file}.log`);

  constructor() {
    this.files.forEach((name, file) => {
      const lines = Array.from(
        { length: LINES },
        (_, i) => `GET /items/${file}/${i} ${i % 37 === 0 ? 503 : 200} ${i * 7 % 400}ms\n`,
      );
      Deno.writeTextFileSync(name, lines.join(""));
    });
  }

  /** Compares the output with what a plain loop gives, and tells how many rows there are. */
  check({ ordered }: { ordered: boolean }): number {
    const expected = this.files.flatMap(readLines).map((line) => toCsv(parse(line)).trimEnd());
    const rows = readLines(this.output);
    assertEquals(ordered ? rows : rows.sort(), ordered ? expected : expected.sort());
    return rows.length;
  }

  [Symbol.dispose](): void {
    Deno.removeSync(this.#folder, { recursive: true });
  }
}
