import { assertEquals } from "@std/assert";
import { BLANK_PAGE, runScenarios } from "./chromium.ts";

/** Rows that each hold a label and a text field, sorted by `rank`. */
function bindFields() {
  globalThis.items = ["a", "b", "c"].map((name, rank) => observableObject({ name, rank }));
  const sorted = new ObservableList(items).sorted((a, b) => a.rank - b.rank);
  bindList(mount("ul"), sorted, ({ name, rank }) => {
    const row = element("li", { id: name, className: `rank-${rank}` });
    row.append(element("span", { textContent: `label ${name}` }), element("input"), `${rank}`);
    return row;
  });
}

function bindStock() {
  globalThis.stock = new ObservableDictionary([["<img src=x>", 1], ["bolt", 2], ["gear", 3]]);
  globalThis.edits = 0;
  bindTable(mount("table"), stock.sorted(([, a], [, b]) => a - b), [
    { header: "Part", text: ([name]) => name },
    {
      header: "Count",
      text: ([, count]) => count,
      edit([name], text) {
        edits++;
        if (!/^\d+$/.test(text)) throw new Error(`${text} is no count`);
        stock.set(name, Number(text));
      },
    },
  ]);
}

const cells = (page) => page.locator("tbody td").allTextContents();

/** Chromium can move a node without taking it out of the page; other browsers cannot. */
const withAndWithoutMoveBefore = (name, scenario) => ({
  [name]: scenario,
  async [`${name}, without moveBefore`](page) {
    await page.evaluate(() => delete Element.prototype.moveBefore);
    await scenario(page);
  },
});

// The page is not isolated: the observable collections need no shared memory.
Deno.test("bindings", (test) =>
  runScenarios(test, { files: BLANK_PAGE, headers: {} }, {
    ...withAndWithoutMoveBefore("a moved row keeps its node, focus and caret", async (page) => {
      await page.evaluate(bindFields);
      await page.locator("#a input").pressSequentially("hello");
      await page.keyboard.press("Shift+ArrowLeft");
      await page.evaluate(() => items[0].rank = 9);
      await page.keyboard.type("!");
      assertEquals(await page.locator("li.rank-9:last-child input").inputValue(), "hell!");
      assertEquals(await page.locator("#a").textContent(), "label a9");
    }),

    ...withAndWithoutMoveBefore("a moved row keeps its selected text", async (page) => {
      await page.evaluate(bindFields);
      const selected = await page.evaluate(() => {
        const text = document.querySelector("#a span").firstChild;
        getSelection().setBaseAndExtent(text, 1, text, 4);
        items[0].rank = 9;
        return String(getSelection());
      });
      assertEquals(selected, "abe");
    }),

    ...withAndWithoutMoveBefore("a <select> keeps its choice", async (page) => {
      const values = await page.evaluate(() => {
        const [select, list] = [mount("select"), new ObservableList("abcd")];
        bindList(select, list, (item) => new Option(item));
        const first = select.value;
        select.value = "c";
        list.move(2, 0);
        list.replaceAll("dbac");
        return [first, select.value, select.textContent];
      });
      assertEquals(values, ["a", "c", "dbac"]);
    }),

    async "a <select> keeps its choice when that entry gets a new label"(page) {
      const chosen = await page.evaluate(() => {
        const select = mount("select");
        const names = new ObservableDictionary([["a", "Ant"], ["b", "Bee"], ["c", "Cat"]]);
        bindList(select, names.sorted(([, a], [, b]) => a.localeCompare(b)), ([key, name]) => {
          return new Option(name, key);
        });
        select.value = "b";
        return ["Bat", "Wasp", "Adder"].map((name) => (names.set("b", name), select.value));
      });
      assertEquals(chosen, ["b", "b", "b"]);
    },

    async "typing the text that a cell began with overrides an update made meanwhile"(page) {
      await page.evaluate(bindStock);
      await page.keyboard.press("Tab");
      await page.evaluate(() => stock.set("<img src=x>", 0));
      for (const key of ["1", "Enter"]) await page.keyboard.press(key);
      assertEquals(await page.evaluate(() => stock.get("<img src=x>")), 1);
    },

    ...withAndWithoutMoveBefore("an edit survives an update that moves its row", async (page) => {
      await page.evaluate(bindStock);
      await page.keyboard.press("Tab");
      await page.keyboard.type("45");
      await page.keyboard.press("ArrowLeft");
      await page.evaluate(() => stock.set("<img src=x>", 99));
      await page.keyboard.type("0");
      assertEquals(await cells(page), ["bolt", "2", "gear", "3", "<img src=x>", "405"]);
      assertEquals(await page.evaluate(() => edits), 0);
      await page.keyboard.press("Enter");
      assertEquals(await page.evaluate(() => [edits, stock.get("<img src=x>")]), [1, 405]);
    }),

    async "a table touches only the cell that changed"(page) {
      await page.evaluate(bindStock);
      const touched = await page.evaluate(() => {
        const observer = new MutationObserver(() => {});
        const everything = {
          subtree: true,
          childList: true,
          characterData: true,
          attributes: true,
        };
        observer.observe(document.body, everything);
        stock.set("gear", 4);
        return observer.takeRecords().map(({ target }) => target.outerHTML.replace(/ [^>]*/, ""));
      });
      assertEquals(touched, ["<td>4</td>"]);
    },

    async "a write forces no layout"(page) {
      const session = await page.context().newCDPSession(page);
      await session.send("Performance.enable");
      async function layoutsIn(work, argument) {
        const count = async () =>
          (await session.send("Performance.getMetrics")).metrics
            .find(({ name }) => name === "LayoutCount").value;
        const frames = () =>
          page.evaluate(() =>
            new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))
          );
        await frames();
        const before = await count();
        await page.evaluate(work, argument);
        await frames();
        return await count() - before;
      }
      await page.evaluate(bindStock);
      await page.evaluate(() => {
        bindList(mount("ul"), stock, String);
        stock.setAll(Array.from({ length: 300 }, (_, i) => [`part ${i}`, 10 * i + 10]));
      });
      function write(round) {
        for (let i = 0; i < 50; i++) {
          stock.set(`part ${i}`, i % 2 ? 10 * i + 10 + round : 5000 * round + i);
          stock.set(`new ${round} ${i}`, 100 + i).delete(`part ${50 * round + i}`);
        }
      }
      const states = {
        "nothing selected": () => {},
        "a row's text selected": () => page.locator("td", { hasText: "bolt" }).dblclick(),
        "a cell being edited": () => page.locator("td[contenteditable]").first().click(),
        "a text field in use": () => page.evaluate(() => mount("input").focus()),
      };
      for (const [round, [state, enter]] of Object.entries(states).entries()) {
        await enter();
        // The one layout is that of the next frame.
        assertEquals([state, await layoutsIn(write, round + 1)], [state, 1]);
      }
    },

    async "a moved row keeps text that was selected after earlier writes"(page) {
      await page.evaluate(bindFields);
      await page.evaluate(() => items[1].rank = 5);
      await page.locator("#a span").dblclick({ position: { x: 5, y: 5 } });
      await page.evaluate(() => new Promise(requestAnimationFrame));
      await page.evaluate(() => items[0].rank = 9);
      assertEquals(await page.evaluate(() => String(getSelection())), "label");
    },

    async "a table is edited by keyboard alone"(page) {
      await page.evaluate(bindStock);
      for (const key of ["Tab", "ArrowDown", "x", "Enter"]) await page.keyboard.press(key);
      assertEquals(await page.getByRole("alert").textContent(), "x is no count");
      assertEquals(await page.evaluate(() => stock.get("bolt")), 2);
      for (const key of ["Escape", "7", "Enter"]) await page.keyboard.press(key);
      assertEquals(await page.getByRole("alert").count(), 0);
      for (const key of ["ArrowUp", "0", "Shift+Tab"]) await page.keyboard.press(key);
      assertEquals(await cells(page), ["gear", "0", "<img src=x>", "1", "bolt", "7"]);
      assertEquals(await page.locator("td:focus").textContent(), "1");
    },

    async "leaving an edited cell moves on, even if the edit moves its row"(page) {
      await page.evaluate(bindStock);
      for (const key of ["Tab", "9", "Tab"]) await page.keyboard.press(key);
      assertEquals(await cells(page), ["bolt", "2", "gear", "3", "<img src=x>", "9"]);
      assertEquals(await page.locator("td:focus").textContent(), "2");
    },

    async "removing a row drops its edit"(page) {
      await page.evaluate(bindStock);
      for (const key of ["Tab", "9"]) await page.keyboard.press(key);
      await page.evaluate(() => stock.delete("<img src=x>"));
      assertEquals(await page.evaluate(() => [edits, stock.size]), [0, 2]);
    },
  }));
