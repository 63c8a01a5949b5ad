import { assert, assertEquals, assertInstanceOf } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { runInNewContext } from "node:vm";
import * as fc from "fast-check";
import { sharedWords } from "../../testing/support.ts";
import { InvalidOperationError } from "../errors.ts";
import { simplifyError } from "./simplify_error.ts";
import { REASON_WORDS, StoredError } from "./stored_error.ts";

/** What another thread reads after `error` was stored in so many words. */
function stored(error, size = 4096) {
  const words = sharedWords(size + 1);
  new StoredError(words.subarray(0, size)).prepare(error)();
  assertEquals(words[size], 0);
  return new StoredError(words.subarray(0, size)).error;
}

const values = fc.anything({
  withBigInt: true,
  withDate: true,
  withMap: true,
  withSet: true,
  withTypedArray: true,
  withUnicodeString: true,
  maxDepth: 2,
  maxKeys: 4,
});

describe("simplifyError", () => {
  it("drops only what cannot be copied, at any depth", () => {
    class Response {
      status = 429;
      body = Promise.resolve();
      config = { retry() {}, tries: [1, Symbol(), 3], tags: new Set(["a", () => {}]) };
    }
    const error = Object.assign(new TypeError("outer"), { response: new Response() });
    error.config = error.response.config;
    error.response.error = error;
    Object.defineProperty(error, "broken", { enumerable: true, get: () => error.no.such });
    const [copy] = simplifyError(new AggregateError([error])).errors;
    assertInstanceOf(copy, TypeError);
    const config = { tries: [1, , 3], tags: new Set(["a"]) };
    assertEquals({ ...copy }, { response: { status: 429, config }, config });
  });

  it("keeps the class of another realm's error, and the data of a thrown object", () => {
    const copy = simplifyError(runInNewContext("Object.assign(new RangeError('x'), { code: 1 })"));
    assertInstanceOf(copy, RangeError);
    assertEquals(copy.code, 1);
    assertEquals(simplifyError({ status: 404, retry() {} }), { status: 404 });
    assertEquals(simplifyError(Symbol("odd")).message, "Symbol(odd)");
  });

  it("keeps what is near the top of data that is endless or doubles at each level", () => {
    let doubled = [];
    for (let i = 0; i < 100; i++) doubled = [doubled, doubled];
    const endless = () => Object.defineProperty({}, "next", { enumerable: true, get: endless });
    const shared = { status: 500 };
    const copy = simplifyError({ doubled, endless: endless(), first: shared, second: shared });
    assertEquals([copy.first, copy.second, copy.doubled.length], [shared, shared, 2]);
  });
});

describe("StoredError", () => {
  it("gives a view the original only while no other view has stored over it", () => {
    const words = sharedWords(REASON_WORDS), mine = new URIError("mine");
    const read = (...others) => {
      const view = new StoredError(words);
      view.prepare(mine)();
      for (const other of others) new StoredError(words).prepare(other)();
      return view.error;
    };
    assert(read() === mine);
    assertEquals(read(new RangeError("theirs")).message, "theirs");
    assertEquals(read(undefined), undefined);
  });

  it("keeps all of an error that fits", () => {
    const property = fc.property(values, (detail) => {
      const error = Object.assign(new InvalidOperationError("a:1\ud800", { cause: /x/gi }), {
        detail,
      });
      const copy = stored(error);
      assertInstanceOf(copy, InvalidOperationError);
      assertEquals(
        [copy.message, copy.stack, copy.cause, copy.detail],
        [error.message, error.stack, /x/gi, detail],
      );
    });
    fc.assert(property, { seed: 1 });
  });

  it("fits anything in the smallest place", () => {
    fc.assert(fc.property(values, (value) => void stored(value, 48)), { seed: 1 });
    const long = "ж".repeat(1e5);
    const copy = stored(Object.assign(new InvalidOperationError(long), { name: long, long }), 48);
    assertInstanceOf(copy, InvalidOperationError);
    assert(copy.message.startsWith("жжж"));
  });

  it("cuts long texts before it drops short properties", () => {
    const response = { status: 429, body: "x".repeat(1e6) };
    const copy = stored(Object.assign(new Error("y".repeat(1e6)), { response, code: "E_HTTP" }));
    assertEquals([copy.code, copy.response.status], ["E_HTTP", 429]);
  });

  it("keeps 1,000 code units of a reason's message", () => {
    const message = "ж\n".repeat(500);
    const error = Object.assign(new InvalidOperationError(message), { name: "n".repeat(99) });
    assertEquals(stored(error, REASON_WORDS).message, message);
  });
});
