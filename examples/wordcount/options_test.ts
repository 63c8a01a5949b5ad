import { assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { workersFor } from "./options.ts";

describe("workersFor", () => {
  it("gives small inputs few workers, and large ones and pipes all the cores", () => {
    const sizes = [0, 8e6, 8e6 + 1, 1e9, NaN];
    assertEquals(sizes.map((bytes) => workersFor(bytes, 4)), [1, 1, 2, 4, 4]);
  });
});
