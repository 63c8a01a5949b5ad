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

    async "keeps an edit whose row leaves the page"(page) {
      await trading(page);
      await click(page, "Pause");
      await until(async () => await rate(page) === "0");
      await click(page, "Price");
      await page.locator("td[contenteditable]").nth(2).focus();
      const symbol = (await column(page, 1))[2];
      // The cheapest rows are shown, so this price takes the row off the page.
      await page.keyboard.type("9000");
      await page.keyboard.press("Enter");
      await page.keyboard.type("77");
      await page.evaluate(() => document.getElementById("pause").click());
      const before = String(await column(page, 4));
      await until(async () => String(await column(page, 4)) !== before);
      await page.keyboard.type("77");
      const [symbols, prices] = [await column(page, 1), await column(page, 2)];
      assertEquals([symbols.length, symbols[2], prices[2]], [15, symbol, "7777"]);

      // Trading would soon pull the new price back towards the opening one.
      await page.evaluate(() => document.getElementById("pause").click());
      await until(async () => await rate(page) === "0");
      await page.getByRole("searchbox").click();
      await until(async () => !(await column(page, 1)).includes(symbol));
      await page.keyboard.type(symbol);
      assertEquals(await column(page, 2), ["7777.00"]);
    },

    async "fits a screen of 375 pixels"(page) {
      await page.setViewportSize({ width: 375, height: 812 });
      await trading(page);
      await click(page, "Change %");
      const overflowing = await page.evaluate(() =>
        [...document.querySelectorAll("html, main, th, th button, td")]
          .filter((element) => element.scrollWidth > element.clientWidth)
          .map((element) => element.outerHTML.slice(0, 80))
      );
      assertEquals(overflowing, []);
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
