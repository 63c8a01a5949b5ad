import { delay } from "@std/async/delay";
import { type Browser as Chromium, chromium, type Page } from "playwright-core";
import { serveIsolated } from "../../examples/price_board/server.ts";
import { type Browser, findProgram } from "./browser.ts";

const NAMES = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable"];
const DEADLINE_MS = 30_000;

/** Playwright itself turns off background networking, updates and metrics. */
const OFFLINE = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];

function launch(): Promise<Chromium> {
  return chromium.launch({ executablePath: findProgram("CHROMIUM", NAMES), args: OFFLINE });
}

/** Starts Chromium, headless. */
export async function launchChromium(): Promise<Browser> {
  const browser = await launch();
  return {
    async open(url) {
      const page = await browser.newPage();
      await page.goto(url);
      return page;
    },
    [Symbol.asyncDispose]: () => browser.close(),
  };
}

/** A test of a page. It also fails if the page throws or logs an error. */
export type Scenario = (page: Page) => Promise<void>;

/** Serves `files` and runs each of `scenarios`, as a step of `test`, on a new page in Chromium. */
export async function runScenarios(
  test: Deno.TestContext,
  site: { files: URL[]; headers?: Record<string, string> },
  scenarios: Record<string, Scenario>,
): Promise<void> {
  await using server = await serveIsolated(site.files, 0, site.headers);
  await using browser = await launch();
  for (const [name, scenario] of Object.entries(scenarios)) {
    await test.step(name, async () => {
      await using page = await browser.newPage({ viewport: { width: 1000, height: 880 } });
      const errors: string[] = [];
      page.on("pageerror", (error) => errors.push(error.stack ?? error.message));
      page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
      await page.goto(`http://127.0.0.1:${server.addr.port}/`);
      await scenario(page).catch((error) => errors.push(error.stack));
      if (errors.length > 0) throw new Error(errors.join("\n"));
    });
  }
}

/** Waits until `condition` holds. */
export async function until(condition: () => Promise<unknown>): Promise<void> {
  const deadline = performance.now() + DEADLINE_MS;
  while (!await condition()) {
    if (performance.now() > deadline) throw new Error(`Cannot wait any longer for ${condition}`);
    await delay(20);
  }
}

/** The files of a blank page that has every module as a global, and can spawn `worker.js`. */
export const BLANK_PAGE: URL[] = ["index.html", "globals.ts", "worker.ts"]
  .map((name) => new URL(`testdata/${name}`, import.meta.url));
