import { assert, assertEquals, assertMatch } from "@std/assert";
import { BOARD } from "../../examples/price_board/server.ts";
import { runScenarios, until } from "./chromium.ts";

// In one step: a locator finds the cells and reads them in two, and rows may move in between.
const column = (page, n) =>
  page.evaluate(
    (n) =>
      [...document.querySelectorAll(`tbody td:nth-child(${n})`)].map((cell) => cell.textContent),
    n,
  );
const click = (page, name) => page.getByRole("button", { name }).first().click();
const rate = async (page) => (await page.locator("#rate").textContent()).replaceAll(",", "");
const trading = (page) => until(async () => Number(await rate(page)) > 0);

Deno.test("price board", (test) =>
  runScenarios(test, { files: BOARD }, {
    async "shows prices that workers keep changing"(page) {
      await trading(page);
      const before = await column(page, 2);
      assertEquals(before.length, 15);
      await until(async () => (await column(page, 2)).every((price, i) => price !== before[i]));
    },

    async "stays sorted while prices change"(page) {
      await trading(page);
      await click(page, "Price");
      await page.keyboard.press("Enter");
      assertEquals(await page.locator("th[aria-sort=descending]").textContent(), "Price");
      const pages = new Set();
      await until(async () => {
        const prices = (await column(page, 2)).map(Number);
        assertEquals(prices, prices.toSorted((a, b) => b - a));
        return pages.add(String(prices)).size === 20;
      });
    },

    async "searches and pages"(page) {
      const first = await column(page, 1);
      await click(page, "Next");
      assertEquals(await page.locator("#range").textContent(), "16–30 of 10,000");
      assert((await column(page, 1))[0] > first.at(-1));
      await page.getByRole("searchbox").fill("zq");
      const found = await column(page, 1);
      assert(found.length > 0 && found.every((symbol) => symbol.includes("ZQ")));
      assert(await page.getByRole("button", { name: "Previous" }).isDisabled());
      await page.getByRole("searchbox").fill("<b>");
      assertEquals(await column(page, 1), []);
      assertEquals(await page.locator("#range").textContent(), "No symbol matches");
    },

    async "keeps what is typed while the row updates, and stores only a price"(page) {
      await trading(page);
      const cell = page.locator("td[contenteditable]").first();
      await cell.focus();
      await page.keyboard.type("soon");
      const [change] = await column(page, 4);
      await until(async () => (await column(page, 4))[0] !== change);
      await page.keyboard.press("Enter");
      assertMatch(await page.locator("tfoot").textContent(), /"soon" is not a price/);

      await click(page, "Pause");
      await until(async () => await rate(page) === "0");
      await cell.click();
      await page.keyboard.type("5000");
      await page.keyboard.press("Enter");
      await click(page, "Price");
      await click(page, "Price");
      assertEquals([(await column(page, 1))[0], await cell.textContent()], ["AAAA", "5000.00"]);
    },
  }));
