import type { Result, Speed } from "./results.ts";

const digits = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const compact = new Intl.NumberFormat("en", { maximumSignificantDigits: 3, notation: "compact" });

function row(name: string, value: string, spread = "", ratio = "", target = ""): string {
  const cells = [
    name.padEnd(44),
    value.padStart(18),
    spread.padStart(6),
    ratio.padStart(8),
    target,
  ];
  return cells.join("  ").trimEnd();
}

function speedRow({ name, perSecond, spread, ratio, target, met }: Speed, unit: string): string {
  return row(
    `  ${name}`,
    `${compact.format(perSecond)} ${unit}/s`,
    `±${Math.round(spread * 100)}%`,
    ratio === undefined ? "" : `${digits.format(ratio)}x`,
    target === undefined ? "" : `${digits.format(target)}x ${met ? "met" : "MISSED"}`,
  );
}

export const HEADING: string = row("", "median", "spread", "ours is", "target");

/** The lines of the table for one case. */
export function formatResult(result: Result): string {
  const title = `${result.suite}/${result.name}`;
  if ("error" in result) return `${title}\n  FAILED: ${result.error}`;
  if ("skipped" in result) return `${title}: skipped, as ${result.skipped}`;
  const rows = "speeds" in result
    ? result.speeds.map((speed) => speedRow(speed, result.unit))
    : result.figures.map((it) => row(`  ${it.label}`, `${digits.format(it.value)} ${it.unit}`));
  return [title, ...rows].join("\n");
}

export function formatSummary(results: Result[]): string {
  const verdicts = results.flatMap((result) => "speeds" in result ? result.speeds : []);
  const met = verdicts.filter((speed) => speed.met === true).length;
  const missed = verdicts.filter((speed) => speed.met === false).length;
  const failed = results.filter((result) => "error" in result).length;
  return `Cases: ${results.length}, failed: ${failed}. Targets met: ${met}, missed: ${missed}.`;
}
