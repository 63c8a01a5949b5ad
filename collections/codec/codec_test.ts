import { DeadlockError, Mutex, spawn } from "@interlock/sync";
import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { deepStrictEqual } from "node:assert";
import { codec, ConcurrentDictionary, ConcurrentQueue } from "../mod.ts";
import { CODER } from "./codec.ts";
import { encode } from "./coder.ts";
import { contentKey } from "./content_key.ts";
import { WordBuffer } from "./word_buffer.ts";

const SEED = { seed: 20261221, numRuns: 500 };
const units = fc.array(fc.integer({ min: 0, max: 0xffff }), { maxLength: 80 })
  .map((codes) => String.fromCharCode(...codes));
const text = fc.oneof(units, fc.string({ maxLength: 120, size: "max" }));
const anything = fc.anything({
  key: fc.oneof(text, fc.constant("__proto__")),
  values: [
    text,
    fc.double(),
    fc.integer(),
    fc.bigInt(),
    fc.boolean(),
    fc.constantFrom(null, undefined),
  ],
  withMap: true,
  withSet: true,
  withTypedArray: true,
  withNullPrototype: true,
}).filter((value) => value !== undefined);

function through(value, chosen = codec.any) {
  const queue = new ConcurrentQueue({ codec: chosen });
  queue.enqueue(value);
  return queue.tryDequeue();
}

const nested = (depth) => Array.from({ length: depth }).reduce((inner) => [inner], 0);

describe("codec.any", () => {
  it("gives back what went in", async () => {
    const queue = new ConcurrentQueue();
    await fc.assert(
      fc.property(anything, (value) => {
        queue.enqueue(value);
        deepStrictEqual(queue.tryDequeue(), value);
      }),
      SEED,
    );
  });

  it("keeps the values that other formats change", () => {
    const holed = Object.assign([], { 1: undefined, 3: 0 });
    const values = [
      -0,
      NaN,
      -(7n ** 900n),
      "",
      "\ud800",
      "\ufeffa",
      "\ufeff".padEnd(99),
      "\0",
      null,
    ];
    values.push({ a: undefined }, holed, new Date(5), /a+/giu, new Uint8Array([1, 2, 3]).buffer);
    values.push(new BigUint64Array([1n, 2n]).subarray(1), 2 ** 26, -(2 ** 26), 2 ** 26 - 1);
    for (const value of values) deepStrictEqual(through(value), value);
    const back = through(JSON.parse('{"__proto__":{"x":1}}'));
    assertEquals([Object.keys(back), back.x], [["__proto__"], undefined]);
  });

  it("keeps an error's class, stack, cause and properties", () => {
    const error = Object.assign(new DeadlockError("a", { cause: new URIError("b") }), { code: 1 });
    const back = through(error);
    assert(back instanceof DeadlockError && back.cause instanceof URIError);
    assertEquals([back.message, back.stack, back.code], ["a", error.stack, 1]);
  });

  it("carries a 100 MB value", () => {
    const big = "0123456789".repeat(10_000_000);
    assert(through(big) === big);
  });

  it("refuses what it cannot copy, with the path to it", () => {
    const cycle = { a: [{}] };
    cycle.a[0].back = cycle;
    for (
      const [value, message] of [
        [undefined, "undefined"],
        [{ a: [1, () => {}] }, "item.a[1] is a function"],
        [new Map([["x y", Symbol()]]), 'item["x y"] is a symbol'],
        [[new URL("a:b")], "item[0] is an instance of URL"],
        [{ lock: new Mutex() }, "item.lock is an instance of Mutex"],
        [new SharedArrayBuffer(4), "SharedArrayBuffer"],
        [cycle, "item.a[0].back closes a cycle"],
      ]
    ) assertThrows(() => through(value), TypeError, message);
  });

  it("takes 1,000 levels and no more", () => {
    assertEquals(JSON.stringify(through(nested(1000))), JSON.stringify(nested(1000)));
    assertThrows(() => through(nested(1001)), RangeError, "1000 levels");
  });

  it("lets a getter use another collection", () => {
    const value = {
      a: "before",
      get b() {
        return through(["inner"]);
      },
      c: "after",
    };
    assertEquals(through(value), { a: "before", b: ["inner"], c: "after" });
  });
});

const row = codec.struct({
  id: codec.int32,
  size: codec.uint32,
  point: codec.tuple([codec.float64, codec.bigint64, codec.boolean]),
  tags: codec.array(codec.nullable(codec.string)),
  blob: codec.bytes,
  extra: codec.any,
});
const rows = fc.record({
  id: fc.integer(),
  size: fc.integer({ min: 0, max: 2 ** 32 - 1 }),
  point: fc.tuple(fc.double(), fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }), fc.boolean()),
  tags: fc.array(fc.option(text)),
  blob: fc.uint8Array(),
  extra: anything,
}).map((value) => ({ ...value }));

describe("narrow codecs", () => {
  it("give back what went in", async () => {
    await fc.assert(
      fc.property(rows, (value) => deepStrictEqual(through(value, row), value)),
      SEED,
    );
  });

  it("refuse what does not fit", () => {
    const pair = codec.struct({ at: codec.tuple([codec.int32, codec.int32]) });
    for (
      const [chosen, ...values] of [
        [codec.int32, 1.5, 2 ** 31, "1", 1n],
        [codec.uint32, -1, 2 ** 32],
        [codec.bigint64, 2n ** 63n, 1],
        [codec.float64, "1"],
        [codec.boolean, 0],
        [codec.string, null],
        [codec.bytes, [1]],
        [pair, {}, { at: [1] }, { at: [1, 2], more: 3 }],
      ]
    ) for (const value of values) assertThrows(() => through(value, chosen), TypeError);
    assertThrows(() => through({ at: [1, "2"] }, pair), TypeError, "item.at[1]");
    assertThrows(() => codec.array("int32"), TypeError, "codec");
    assertThrows(() => new ConcurrentQueue({ codec: {} }), TypeError, "codec");
  });

  it("map a class through a custom codec, which a receiver must have defined", async () => {
    const url = codec.custom("url", codec.string, { encode: String, decode: (s) => new URL(s) });
    assertEquals(through([new URL("a:b")], codec.array(url))[0].protocol, "a:");
    await using thread = await spawn(new URL("../testdata/core_worker.ts", import.meta.url));
    const queue = new ConcurrentQueue({ codec: url });
    await assertRejects(() => thread.call.invoke(queue, "drain"), TypeError, '"url"');
  });
});

/** The same content, with every order reversed and every zero's sign changed. */
function respell(value) {
  if (value === 0) return -value;
  if (Array.isArray(value)) return value.map(respell);
  if (value instanceof Set) return new Set([...value].reverse().map(respell));
  if (value instanceof Map) return new Map([...value].reverse().map(respell));
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return value;
  return Object.fromEntries(Object.entries(value).reverse().map(respell));
}

describe("keys", () => {
  it("are equal by content, and come back as they were first spelled", async () => {
    const dictionary = new ConcurrentDictionary();
    await fc.assert(
      fc.property(anything, (key) => {
        dictionary.clear();
        dictionary.set(key, 1).set(respell(key), 2);
        deepStrictEqual(dictionary.toArray(), [[key, 2]]);
        assertEquals(contentKey(key), contentKey(respell(key)));
        assert(!dictionary.has([key]));
      }),
      SEED,
    );
  });

  it("differ by type and by where their parts end", () => {
    const keys = [1, "1", 1n, true, [1], ["a", "bc"], ["ab", "c"], NaN, null, "", "\0", {}, []];
    const dictionary = new ConcurrentDictionary();
    dictionary.setAll(keys.map((key, i) => [key, i]));
    assertEquals(keys.map((key) => dictionary.get(key)), [...keys.keys()]);
    const otherNaN = new Float64Array(new Int32Array([1, -1]).buffer)[0];
    assertEquals(dictionary.get(otherNaN), 7);
  });

  it("fold case beyond ASCII with ignoreCase", () => {
    const dictionary = new ConcurrentDictionary({ ignoreCase: true });
    for (const key of ["Straße", "STRASSE", "straẞe", "ΟΔΟΣ", "οδοσ", "οδος", "i", "I", "ı"]) {
      dictionary.increment(key);
    }
    assertEquals(Object.fromEntries(dictionary), { "Straße": 3, "ΟΔΟΣ": 3, i: 2, "ı": 1 });
  });

  it("are hashed differently by each table", () => {
    const order = () => {
      const dictionary = new ConcurrentDictionary();
      for (let i = 0; i < 100; i++) dictionary.set(i, i);
      return [...dictionary.keys()].join();
    };
    assert(order() !== order());
  });
});

describe("damaged input", () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.integer(), fc.nat(40))), { minLength: 1 });

  it("gives a decoder's clear error or a value", async () => {
    const extras = [new RangeError("e"), /x/g, new Date(0), 5n, new Float32Array(2)];
    let refused = 0;
    await fc.assert(
      fc.property(rows, damage, fc.boolean(), (value, hits, narrow) => {
        const coder = (narrow ? row : codec.any)[CODER];
        const buffer = encode(
          new WordBuffer(),
          coder,
          { ...value, extra: [extras, value.extra] },
          "item",
        );
        for (const [at, word] of hits) buffer.words[at % buffer.length] = word;
        try {
          coder.read(buffer);
        } catch (error) {
          assert(error instanceof TypeError && error.message.includes("damaged"), error);
          refused++;
        }
      }),
      { ...SEED, numRuns: 3000 },
    );
    assert(refused > 0);
  });

  it("is refused by from", async () => {
    const { handle } = structuredClone(new ConcurrentDictionary({ maxBytes: 4096 }));
    const field = fc.constantFrom("kind", "id", "buffer", "words", "settings", "parts");
    await fc.assert(
      fc.property(field, anything.filter(Boolean), (name, value) => {
        const data = { handle: { ...handle, [name]: value } };
        assertThrows(() => ConcurrentDictionary.from(data), TypeError, "Cannot attach");
        assertThrows(() => ConcurrentDictionary.from(value), TypeError, "Cannot attach");
      }),
      SEED,
    );
    for (
      const buffer of [
        handle.buffer.slice(0, 8),
        handle.buffer.slice(0, 512),
        new SharedArrayBuffer(4096),
      ]
    ) {
      assertThrows(() => ConcurrentDictionary.from({ handle: { ...handle, buffer } }), TypeError);
    }
  });
});
