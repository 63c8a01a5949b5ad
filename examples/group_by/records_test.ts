import { lineChunks } from "@interlock/pipeline";
import { assertEquals, assertRejects } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import { addChunk } from "./records.ts";
import { formatJson, formatTable, summarize } from "./report.ts";
import { emptyTotals, mergeTotals } from "./totals.ts";

const QUERY = { by: "k", sum: "n" };

/** Groups on this thread. `owners` says which of three workers gets each chunk, last chunk first. */
async function group(input, { query = QUERY, size = 64, owners = [0, 1] } = {}) {
  const workers = [emptyTotals(), emptyTotals(), emptyTotals()];
  const chunks = await Array.fromAsync(lineChunks(Buffer.from(input), { size }));
  for (const [index, bytes] of [...chunks.entries()].reverse()) {
    addChunk(workers[owners[index % owners.length]], { bytes, index }, query);
  }
  return summarize(workers.map((totals) => structuredClone(totals)).reduce(mergeTotals), query);
}

const withKeys = (...keys) => keys.map((key) => `{"k":${key},"n":1}\n`).join("");
const withValues = (...values) => values.map((value) => `{"k":0,"n":${value}}\n`).join("");
const countsOf = ({ rows }) => rows.map(({ key, count }) => `${key} ${count}`);
const sumOf = async (...values) => (await group(withValues(...values))).rows[0].sum;

describe("a group's key", () => {
  it("is any JSON value, and strings are apart from what they spell", async () => {
    const report = await group(withKeys(1, "1.0", '"1"', null, '"null"', '"__proto__"', "-0", 0));
    assertEquals(countsOf(report), ["0 2", "1 2", '"1" 1', '"__proto__" 1', '"null" 1', "null 1"]);
    assertEquals(report.warnings, ['"k" is both 1 and the string "1": these are two groups']);
  });

  it("keeps every digit of a large integer, also within a nested value", async () => {
    const [a, b] = ["9007199254740993", "9007199254740992"];
    const keys = [
      a,
      b,
      "9.007199254740993e15",
      `{"x":[${a}],"y":1}`,
      `{"y":1,"x":[${a}]}`,
      `[${b}]`,
    ];
    assertEquals(countsOf(await group(withKeys(...keys))), [
      `${a} 2`,
      `{"x":[${a}],"y":1} 2`,
      `${b} 1`,
      `[${b}] 1`,
    ]);
  });

  it("is the same however its accents are composed or escaped", async () => {
    assertEquals(countsOf(await group(withKeys('"é"', '"e\u0301"', '"\\u00e9"'))), ['"é" 3']);
  });

  it("is found by a path, and never among inherited names", async () => {
    const input = '{"a":{"b":1}}\n{"a.b":2}\n{"a":3}\n{"__proto__":4}\n';
    const by = async (by) => countsOf(await group(input, { query: { by } }));
    assertEquals([await by("a.b"), await by("__proto__"), await by("constructor")], [
      ["1 1", "2 1"],
      ["4 1"],
      [],
    ]);
  });

  it("is printed so that no two look alike, and none commands the terminal", async () => {
    const keys = [
      1,
      '"1"',
      '""',
      '"a "',
      '"a"',
      '"\\u001b[2J"',
      '"\u009b\u202e"',
      '"[1]"',
      '"1 a"',
    ];
    const report = await group(withKeys(...keys));
    const labels = formatTable(report, { by: "k" }).split("\n").slice(1).map((row) => row.slice(7));
    assertEquals(labels, [
      '""',
      "1 a",
      '"1"',
      '"[1]"',
      '"\\u001b[2J"',
      '"a "',
      "a",
      '"\\u009b\\u202e"',
      "1",
    ]);
    const json = formatJson(report, QUERY);
    assertEquals(/[^ -~]/.test(json), false);
    assertEquals(
      new Set(JSON.parse(json).groups.map(({ key }) => key)),
      new Set(keys.map((key) => JSON.parse(key))),
    );
  });
});

describe("a sum", () => {
  it("is exact", async () => {
    assertEquals(await sumOf(0.1, 0.2), "0.3");
    assertEquals(await sumOf("1e20", 1e-7, "-1e20", -1), "-0.9999999");
    assertEquals(await sumOf(2 ** 53 - 1, 2 ** 53 - 1, "9007199254740993"), "27021597764222975");
    assertEquals(await sumOf(...Array(20).fill(999_999_999.999999)), "19999999999.99998");
  });

  it("takes numbers in quotes, and counts the records that have none", async () => {
    const report = await group(
      `${withValues('"1.5"', '" +02 "', '"1e3"', null, '""')}{"k":0}\n{"n":5}`,
    );
    assertEquals([report.rows, report.missing], [[{ key: "0", count: 6, sum: "1003.5" }], {
      by: 1,
      sum: 3,
    }]);
    assertEquals(report.warnings.length, 2);
  });

  it("refuses what is no plain number", async () => {
    for (const value of ['"1,234"', '"$5"', '"0x10"', '"NaN"', '"null"', "true", "[1]"]) {
      await assertRejects(() => sumOf(1, value), SyntaxError, `line 2: its "n" is ${value},`);
    }
    await assertRejects(() => sumOf("1e99999"), SyntaxError, "too large");
  });
});

describe("a file", () => {
  const clean = withKeys('"é"', '"東京"', '"é"').repeat(5);

  it("gives the same result with other line ends, blank lines and byte-order marks", async () => {
    const variants = [
      ...["\r\n", "\r", "\r\r\n", "\n\n \t\n", "\n\ufeff"].map((end) =>
        clean.replaceAll("\n", end)
      ),
      `\ufeff${clean.trimEnd()}`,
      Buffer.from(`\ufeff${clean}`, "utf16le"),
    ];
    for (const variant of variants) assertEquals(await group(variant), await group(clean));
  });

  it("that cannot be read is refused, with the line and the cause", async () => {
    const cases = [
      [Buffer.from(withKeys(1, '"é"'), "latin1"), "line 2: it is not UTF-8"],
      [Buffer.from(clean, "utf16le"), "line 1: it has zero bytes"],
      [gzipSync(clean), "line 1: it is compressed"],
      ['[{"k":1}]', "line 1: it starts a JSON array"],
      ['{\n  "k": 1\n}', "line 1: its object goes on"],
      ["\r\rk,n\r", "line 3: it is not a JSON object: k,n"],
      [`${clean}{"k":1}{"k":2}`, "line 16: it is not valid JSON"],
    ];
    for (const [input, message] of cases) {
      await assertRejects(() => group(input), SyntaxError, message);
    }
  });

  it("has one result, or one first bad line, however its chunks fall to workers", async () => {
    const record = fc.record({
      k: fc.constantFrom("a", 1, "1", null),
      n: fc.double({ noNaN: true, noDefaultInfinity: true }),
    });
    const line = fc.oneof(
      { weight: 60, arbitrary: record.map(JSON.stringify) },
      fc.constantFrom("", "{bad"),
    );
    const lines = fc.array(line, { maxLength: 60, size: "max" });
    const check = async (lines, size, owners) => {
      const input = lines.join("\n"), bad = lines.indexOf("{bad");
      const run = () => group(input, { size, owners });
      if (bad >= 0) await assertRejects(run, SyntaxError, `line ${bad + 1}:`);
      else assertEquals(await run(), await group(input, { size: 1e6 }));
    };
    const owners = fc.array(fc.nat(2), { minLength: 1 });
    await fc.assert(fc.asyncProperty(lines, fc.integer({ min: 1, max: 200 }), owners, check), {
      seed: 17,
    });
  });
});
