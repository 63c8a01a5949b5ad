import { assert, assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { ConcurrentStack } from "./mod.ts";
import { steps, WIDTHS } from "./testdata/items.ts";

const operations = {
  push: (stack, model, _, [item]) => stack.tryAdd(item) ? model.push(item) : assert(model.length),
  pushRange: (stack, model, _, items) => stack.tryAddRange(items) && model.push(...items),
  pop: (stack, model) => assertEquals(stack.tryPop(), model.pop()),
  peek: (stack, model) => assertEquals(stack.tryPeek(), model.at(-1)),
  drain(stack, model, n) {
    const max = n % 7;
    assertEquals(stack.drain(max), model.splice(Math.max(model.length - max, 0)).reverse());
  },
  clear: (stack, model, n) => n === 0 && (stack.clear(), model.splice(0)),
};

describe("ConcurrentStack", () => {
  for (const [name, codec, item] of WIDTHS) {
    it(`agrees with an array through growth and fullness, with ${name}`, async () => {
      const property = fc.property(steps(operations, item), (steps) => {
        const stack = new ConcurrentStack({ codec, maxBytes: 1400 }), model = [];
        for (const [name, ...args] of steps) {
          operations[name](stack, model, ...args);
          assertEquals(stack.size, model.length);
        }
        assertEquals(stack.toArray(), model.reverse());
      });
      await fc.assert(property, { seed: 4, numRuns: 60 });
    });
  }

  it("has the last item of a range on top", () => {
    const stack = new ConcurrentStack();
    stack.pushRange([1, 2, 3]);
    assertEquals([[...stack], stack.drain(), stack.tryPop()], [[3, 2, 1], [3, 2, 1], undefined]);
  });
});
