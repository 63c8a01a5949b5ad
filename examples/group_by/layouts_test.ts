import { assert, assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { Buffer } from "node:buffer";
import { Layouts } from "./layouts.ts";
import { addChunk } from "./records.ts";
import { emptyTotals } from "./totals.ts";

const pick = (record) => [record.k, record.n];

/** The fields of the lines that are read with the layouts of `samples`. */
function readWith(samples, text) {
  const layouts = new Layouts(), found = [];
  for (const sample of samples) layouts.learn(sample, pick);
  layouts.readStart(Buffer.from(text), (...fields) => found.push(fields));
  return found;
}

describe("a layout", () => {
  it("reads lines with the same names, whatever their values and line ends", () => {
    const samples = [
      '{"n":1,"имя":{"a.b":[{"c":null}]},"k":"a"}',
      '{"k": null, "n": 2, "tags": []}',
    ];
    const text = '{"n":-2.5,"имя":{"a.b":[]},"k":"é\\n"}\r\n' +
      '{"k": true, "n": "7", "tags": [1, "]"]}\n' +
      '{"n":null,"имя":{"a.b":[{"c":1e9},{"c":"\\""}]},"k":"plain"}\n';
    assertEquals(readWith(samples, text), [["é\n", -2.5], [true, "7"], ["plain", null]]);
  });

  it("stops at a line that is not JSON, has other names, or has a number that may be rounded", () => {
    const good = '{"k":1,"n":2,"a":[3]}';
    for (
      const line of [
        '{"k":1,"n":2,"a":[3,]}',
        '{"k":1,"n":2,"a":[3, ]}',
        '{"k":1,"n":2,"a":[3"4"]}',
        '{"k":1,"n":02,"a":[3]}',
        '{"k":"\t","n":2,"a":[3]}',
        '{"k":1,"n":2,"a":["\\x"]}',
        '{"k":1,"n":2,"a":[3],"k":5}',
        '{"k":9007199254740993,"n":2,"a":[3]}',
        '{"k":1,"n":1e400,"a":[3]}',
        good + good,
      ]
    ) assertEquals(readWith([good], `${good}\n${line}\n${good}\n`), [[1, 2]], line);
  });

  it("reads each line of a long text once, and says where it stopped", () => {
    const fields = Array.from({ length: 2000 }, (_, n) => [`é${n}`, n]);
    const lines = fields.map(([k, n]) => `${JSON.stringify({ k, n })}\n`);
    const layouts = new Layouts();
    layouts.learn(lines[0], pick);
    for (let count = 0; count <= lines.length; count += 25) {
      const known = lines.slice(0, count).join(""), found = [];
      const bytes = Buffer.from(`${known}{}\n${known}`);
      assertEquals(
        layouts.readStart(bytes, (...line) => found.push(line)),
        Buffer.byteLength(known),
      );
      assertEquals(found, fields.slice(0, count));
    }
  });

  it("is no trouble for the deepest, widest and longest lines", () => {
    const withField = (json) => `{"k":1,"n":2,"a":${json}}`;
    const countOf = (line, sample = line) => readWith([sample], `${line}\n`).length;
    const nested = (depth) => withField("[".repeat(depth) + "]".repeat(depth));
    assertEquals([100, 200, 1000].map((depth) => countOf(nested(depth))), [1, 1, 0]);
    const wide = Object.fromEntries(Array.from({ length: 200 }, (_, i) => [`a${i}`, 0]));
    assertEquals(countOf(withField(JSON.stringify(wide))), 0);
    for (const [items, count] of [[130_000, 1], [5_000_000, 0]]) {
      assertEquals(countOf(withField(`[${"0,".repeat(items)}0]`), withField("[0]")), count);
    }
  });

  it("changes no total and no message, also when lines are damaged", () => {
    const scalar = fc.jsonValue({ maxDepth: 0 }).filter((value) => Object(value) !== value);
    const record = fc.record({
      k: fc.oneof(scalar, fc.string({ unit: "grapheme" })),
      inner: fc.record({ n: fc.oneof(fc.integer(), fc.integer().map((n) => n / 100)) }),
      list: fc.array(scalar, { maxLength: 2 }),
    }, { noNullPrototype: true }).map((value) => JSON.stringify(value));
    const damage = fc.tuple(fc.nat(), fc.nat(1), fc.constantFrom("", ...'",:[]{}\\ \r\n0-.eé'));
    const line = fc.tuple(record, fc.option(damage, { freq: 2 })).map(([text, damage]) => {
      if (damage === null) return text;
      const at = damage[0] % text.length;
      return text.slice(0, at) + damage[2] + text.slice(at + damage[1]);
    });
    let good = 0, bad = 0;
    fc.assert(
      fc.property(record, fc.array(line, { minLength: 1, maxLength: 3 }), (sample, lines) => {
        const query = { by: "k", sum: "inner.n" },
          [learned, parsed] = [emptyTotals(), emptyTotals()];
        addChunk(emptyTotals(), { bytes: Buffer.from(sample), index: 0 }, query);
        const chunk = { bytes: Buffer.from(`${lines.join("\n")}\n`), index: 0 };
        addChunk(learned, chunk, query);
        // Nothing has been learned for another query.
        addChunk(parsed, chunk, { ...query });
        // A chunk's count of lines serves only to number the lines after it.
        if (parsed.badLine) { for (const totals of [learned, parsed]) totals.lineCounts.clear(); }
        assertEquals(learned, parsed);
        parsed.badLine ? bad++ : good++;
      }),
      { seed: 1, numRuns: 1000 },
    );
    assert(good > 100 && bad > 100);
  });
});
