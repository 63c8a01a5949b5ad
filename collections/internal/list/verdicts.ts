// `removeWhere` for items that have no key. The user's test runs on a copy, outside any latch. The
// items are then found again by their words, so one that was added or changed meanwhile is spared.

import { refusePromise } from "@interlock/sync/internal";
import type { Coder } from "../../codec/coder.ts";
import { unitsToText } from "../../codec/text.ts";
import type { WordBuffer } from "../../codec/word_buffer.ts";
import type { Matcher } from "../matcher.ts";
import { readRecord } from "../records.ts";

/**
 * Tests each record of a rented buffer, and releases it. Returns a matcher for one pass over the
 * collection, or `undefined` if no item passed. The nth record with some words gets the verdict of
 * the nth that had them in the copy, since a test may tell equal items apart.
 */
export function matcherOfPassed<T>(
  records: WordBuffer,
  coder: Coder<T>,
  test: (item: T, index: number) => unknown,
): Matcher | undefined {
  const tested: [image: string, passed: boolean][] = [];
  const verdicts = new Map<string, boolean[]>();
  for (let index = 0; index < records.tag; index++) {
    const start = records.position + (coder.width > 0 ? 0 : 1);
    const length = coder.width || records.words[start - 1];
    const passed = Boolean(refusePromise(test(readRecord(records, coder), index), "removeWhere"));
    const image = unitsToText(records.words, start, length * 2);
    tested.push([image, passed]);
    if (passed) verdicts.set(image, []);
  }
  records.release();
  if (verdicts.size === 0) return undefined;
  for (const [image, passed] of tested.reverse()) verdicts.get(image)?.push(passed);
  return (words, start, length) =>
    verdicts.get(unitsToText(words, start, length * 2))?.pop() === true;
}
