// Runs the same checks in Chromium, Firefox and WebKit.

import { assertEquals } from "@std/assert";
import { deadline } from "@std/async/deadline";
import { serveIsolated } from "../../examples/price_board/server.ts";
import type { Browser, Tab } from "./browser.ts";
import { launchChromium } from "./chromium.ts";
import { launchFirefox } from "./firefox.ts";
import { launchWebKit } from "./webkit.ts";

/** How to start each engine. */
export const ENGINES = { Chromium: launchChromium, Firefox: launchFirefox, WebKit: launchWebKit };

const DEADLINE_MS = 100_000;

/** A page in any engine. */
export interface Page {
  /** Calls a function, or its source, in the page. The result travels as JSON. */
  evaluate(fn: (() => unknown) | string): Promise<unknown>;
}

/** Each driver has its own way with errors and with odd text, so the outcome travels as JSON. */
function pageOf(tab: Tab): Page {
  return {
    async evaluate(fn) {
      const outcome = tab.evaluate(`Promise.resolve().then(${fn}).then(
        (result) => JSON.stringify({ result }),
        (error) => JSON.stringify({ error: error + "\\n" + error?.stack }),
      )`);
      const { result, error } = JSON.parse(await deadline(outcome, DEADLINE_MS));
      if (error !== undefined) throw new Error(`The page threw ${error}`);
      return result;
    },
  };
}

/**
 * Serves `files` and runs each of `scenarios`, as a step of `test`, on a new page in each engine.
 * A step also fails if the page has recorded `problems`, as testdata/problems.ts does.
 */
export async function runInEngines(
  test: Deno.TestContext,
  site: { files: URL[]; headers?: Record<string, string> },
  scenarios: Record<string, (page: Page, engine: string) => Promise<void>>,
  engines: Record<string, () => Promise<Browser>> = ENGINES,
): Promise<void> {
  await using server = await serveIsolated(site.files, 0, site.headers);
  for (const [engine, launch] of Object.entries(engines)) {
    await test.step(`in ${engine}`, async (test) => {
      await using browser = await launch();
      for (const [name, scenario] of Object.entries(scenarios)) {
        await test.step(name, async () => {
          await using tab = await browser.open(`http://127.0.0.1:${server.addr.port}/`);
          const page = pageOf(tab);
          await scenario(page, engine);
          assertEquals(await page.evaluate("() => globalThis.problems ?? []"), []);
        });
      }
    });
  }
}
