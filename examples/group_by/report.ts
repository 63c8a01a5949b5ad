import { printable } from "../command_line.ts";
import { formatDecimal, totalOf } from "./sum.ts";
import { type Group, mergeGroup, type Query, throwIfBadLine, type Totals } from "./totals.ts";

/** A group. Its key and sum are JSON texts, since a number may have too many digits for a `number`. */
export interface Row {
  key: string;
  count: number;
  sum: string;
}

export interface Report {
  records: number;
  missing: Totals["missing"];
  /** By falling count, then by key. */
  rows: Row[];
  warnings: string[];
}

/** Orders the groups, or throws if the file had a bad line. */
export function summarize(totals: Totals, query: Query): Report {
  throwIfBadLine(totals);
  const groups = new Map<string, Group>(totals.byJson);
  // An "é" of one character and one of two are the same text.
  for (const [key, group] of totals.byString) {
    mergeGroup(groups, JSON.stringify(key.normalize()), group);
  }
  const rows = Array.from(
    groups,
    ([key, { count, sum }]) => ({ key, count, sum: formatDecimal(totalOf(sum)) }),
  );
  rows.sort((a, b) => b.count - a.count || (a.key < b.key ? -1 : 1));
  return {
    records: totals.records,
    missing: totals.missing,
    rows,
    warnings: warningsOf(totals, rows, query),
  };
}

function warningsOf(
  { records, missing, byJson, byString }: Totals,
  rows: Row[],
  query: Query,
): string[] {
  const warnings = records === 0 ? ["the input has no records"] : [];
  const [by, sum] = [JSON.stringify(query.by), JSON.stringify(query.sum)];
  if (missing.by > 0) {
    warnings.push(`${by} is missing in ${missing.by} of ${records} records, which are in no group`);
  }
  if (missing.sum > 0) {
    warnings.push(
      `${sum} is missing, null or empty in ${missing.sum} of ${
        records - missing.by
      } grouped records`,
    );
  }
  const twin = rows.find(({ key }) => byJson.has(key) && byString.has(key))?.key;
  if (twin !== undefined) {
    warnings.push(
      `${by} is both ${twin} and the string ${JSON.stringify(twin)}: these are two groups`,
    );
  }
  return warnings;
}

export function formatJson({ records, missing, rows }: Report, query: Query): string {
  const hasSum = query.sum !== undefined;
  const groups = rows.map(({ key, count, sum }) =>
    `{"key":${key},"count":${count}${hasSum ? `,"sum":${sum}` : ""}}`
  );
  const counts = JSON.stringify(hasSum ? missing : { by: missing.by });
  return printable(`{"records":${records},"missing":${counts},"groups":[${groups}]}`);
}

/** The key comes last, where its width in a terminal does not matter. */
export function formatTable({ rows }: Report, query: Query): string {
  const table = [
    { count: "count", sum: "sum", key: printable(query.by) },
    ...rows.map(({ key, count, sum }) => ({ count: String(count), sum, key: labelOf(key) })),
  ];
  const columns = query.sum === undefined ? ["count"] as const : ["count", "sum"] as const;
  const widths = columns.map((name) =>
    table.reduce((most, row) => Math.max(most, row[name].length), 0)
  );
  return table
    .map((row) => [...columns.map((name, i) => row[name].padStart(widths[i])), row.key].join("  "))
    .join("\n");
}

/** A string loses its quotes, unless it would then look like another value or hide a character. */
function labelOf(json: string): string {
  const label = printable(json);
  const needsQuotes = /\\|^"([\s[{]|(true|false|null|-?\d[\d.e+-]*|)"$)|\s"$/;
  return label[0] === '"' && !needsQuotes.test(label) ? label.slice(1, -1) : label;
}
