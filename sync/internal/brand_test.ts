import { assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { runInNewContext, runInThisContext } from "node:vm";
import * as brand from "./brand.ts";

const SOURCES = {
  isPlainObject: ["({ a: 1 })", "Object.create(null)", "({ [Symbol.toStringTag]: 'Map' })"],
  isError: ["new RangeError()", "new (class extends Error { [Symbol.toStringTag] = 'Own' })()"],
  isMap: ["new Map()", "new (class extends Map {})()"],
  isSet: ["new Set()"],
  isDate: ["new Date(NaN)"],
  isRegExp: ["/a/"],
  isArrayBuffer: ["new ArrayBuffer(1)"],
  isSharedArrayBuffer: ["new SharedArrayBuffer(1)"],
  typedArrayName: ["new Float64Array(1)"],
  none: [
    "null",
    "'text'",
    "[]",
    "(() => {})",
    "new (class Point {})()",
    "new (class { name = 'Error'; message = '' })()",
    "Object.create(Object.create(null))",
    "new DataView(new ArrayBuffer(1))",
  ],
};

describe("brands", () => {
  it("give each value of either realm its own type and no other", () => {
    const tests = Object.keys(SOURCES).filter((name) => name !== "none");
    for (const [expected, sources] of Object.entries(SOURCES)) {
      for (const source of sources) {
        for (const value of [runInThisContext(source), runInNewContext(source)]) {
          const passed = tests.filter((name) => brand[name](value));
          assertEquals(passed.join() || "none", expected, source);
        }
      }
    }
  });

  it("name the built-in class of a typed array's subclass", () => {
    const bytes = runInNewContext("new (class Bytes extends Uint8Array {})(1)");
    assertEquals(brand.typedArrayName(bytes), "Uint8Array");
  });
});
