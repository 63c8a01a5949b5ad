import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { deepStrictEqual } from "node:assert";
import { runInNewContext } from "node:vm";
import { Mutex, transfer } from "@interlock/sync";
import { codec, ConcurrentDictionary, ConcurrentList, ConcurrentQueue } from "../mod.ts";
import { imageOf } from "../internal/changes/image.ts";
import { NO_SHAPE, ShapeTable } from "./any/shape_table.ts";
import { tryEncodeAsClone } from "./clone.ts";
import { coderFor } from "./spec.ts";
import { WordBuffer } from "./word_buffer.ts";

const SEED = { seed: 20261223, numRuns: 60 };
/** Enough for a shape to be written by name, then by number, and then read by generated code. */
const HOT = 110;

const name = fc.oneof(
  fc.string({ unit: "binary", maxLength: 4 }),
  fc.constantFrom("", "__proto__", "constructor", "toString", "0", "-1", "\ud800", "\u2028", "\\"),
  fc.constantFrom("read", "template", "key0", "a]=1;throw 1;//", '"+(globalThis.ran=1)+"', "${x}"),
);
const leaf = [
  fc.string({ unit: "binary" }),
  fc.double(),
  fc.integer(),
  fc.constantFrom(null, true),
];
const documents = fc.object({
  key: name,
  values: leaf,
  maxDepth: 3,
  withMap: true,
  withDate: true,
});

function write(coder, value) {
  const buffer = new WordBuffer();
  coder.write(buffer, value);
  return buffer;
}

function through(value, chosen = codec.any) {
  const queue = new ConcurrentQueue({ codec: chosen });
  queue.enqueue(value);
  return queue.tryDequeue();
}

describe("objects by shape", () => {
  it("come back as structuredClone's do, in order, from the plain and the generated reader", () => {
    const Original = Function, sources = [];
    globalThis.Function = new Proxy(Original, {
      construct: (_, parts) => (sources.push(parts.join()), new Original(...parts)),
    });
    try {
      fc.assert(
        fc.property(documents, (value) => {
          const coder = coderFor("any", new ShapeTable()), clone = structuredClone(value);
          for (let i = 0; i < HOT; i++) {
            const back = coder.read(write(coder, value));
            if (i > 5 && i < HOT - 2) continue;
            deepStrictEqual(back, clone);
            assertEquals(Object.keys(back), Object.keys(clone));
          }
        }),
        SEED,
      );
    } finally {
      globalThis.Function = Original;
    }
    assert(sources.length > 20);
    const words = new Set(sources.join().match(/[a-z]+/gi));
    const ours = "buffer const depth function key object read readShape reader return template";
    assertEquals([...words].sort().join(" "), ours);
  });

  it("are read by the plain reader where code generation is forbidden", async () => {
    const program = `import { ConcurrentQueue } from "${import.meta.resolve("../mod.ts")}";
      const queue = new ConcurrentQueue();
      queue.enqueueRange(Array.from({ length: 500 }, (_, id) => ({ id })));
      console.log(String(queue.drain().reduce((sum, { id }) => sum + id, 0)));`;
    const flag = "--v8-flags=--disallow-code-generation-from-strings";
    const { stdout } = await new Deno.Command(Deno.execPath(), { args: ["eval", flag, program] })
      .output();
    assertEquals(new TextDecoder().decode(stdout), "124750\n");
  });

  it("leave out their names once the shape has recurred, and are still the same to a search and a feed", () => {
    const coder = coderFor("any", new ShapeTable()), row = { aRatherLongName: 1, andAnother: 2 };
    const buffers = Array.from({ length: 8 }, () => write(coder, row));
    assert(buffers.slice(1).every(({ length }) => length < buffers[0].length / 2));
    assertEquals(new Set(buffers.map((it) => imageOf(coder, it, 0, it.length))).size, 1);
    const list = new ConcurrentList();
    for (let i = 0; i < 8; i++) list.push({ onlyInThisTest: i });
    assertEquals([0, 7].map((i) => list.indexOf({ onlyInThisTest: i })), [0, 7]);
  });

  it("keep their own names when shapes that are much alike take turns", () => {
    const table = new ShapeTable(), coder = coderFor("any", table);
    const rows = [{}, { "": 0 }, { a: 1, b: 2 }, { b: 3, a: 4 }, { c: 5, b: 6 }, { a: 7, c: 8 }];
    // So many more names bring a shape back to the same slot of the writer's cache.
    const more = Array.from({ length: 64 }, (_, i) => [`k${i}`, i]);
    rows.push({ a: 1, b: 2, ...Object.fromEntries(more.slice(1)), z: 3 });
    for (const row of rows.flatMap((row) => [row, row, row, ...rows])) {
      assertEquals(Object.entries(coder.read(write(coder, row))), Object.entries(row));
    }
    assert(rows.every((row) => table.numberOf(Object.keys(row), { add: false }) !== NO_SHAPE));
  });

  it("come back whole wherever their buffer has to grow", () => {
    const coder = coderFor("any", new ShapeTable());
    const row = { a: 0.5, b: -0, c: "text ".repeat(12), d: 2 ** 26, e: -(2 ** 26), f: null };
    for (let used = 200; used <= 256; used++) {
      const buffer = new WordBuffer();
      // The second round writes to the same places, but in new storage.
      for (const value of [row, { ...row, c: "other ".repeat(10) }]) {
        buffer.length = buffer.position = used;
        coder.write(buffer, value);
        deepStrictEqual(coder.read(buffer), value);
        buffer.reserve(1000);
      }
    }
  });

  it("keep names and values together when a getter changes its object", () => {
    const changing = {
      get a() {
        delete this.b;
        return this.d = 1;
      },
      b: 2,
      c: 3,
    };
    const { a, b, c } = through(changing);
    assertEquals([a, b, c], [1, undefined, 3]);
  });

  it("do not let dictionaries into the table", () => {
    const table = new ShapeTable(), coder = coderFor("any", table);
    const wide = Object.fromEntries(Array.from({ length: 3000 }, (_, i) => [`k${i}`, i]));
    for (let i = 0; i < 20; i++) {
      for (const value of [wide, { 1: "a", 20: "b" }]) {
        assertEquals(coder.read(write(coder, value)), value);
      }
    }
    const buffer = new WordBuffer();
    for (let i = 0; i < 60_000; i++) coder.write(buffer, { [`user${i}`]: i });
    for (let i = 0; i < 60_000; i++) assert(coder.read(buffer)[`user${i}`] === i);
    assertEquals(table.load, 0);
  });

  it("keep room for a hot shape after many that recurred a few times", () => {
    const table = new ShapeTable(), coder = coderFor("any", table), buffer = new WordBuffer();
    for (let i = 0; i < 100_000; i++) coder.write(buffer, { [`user${i >> 3}`]: i });
    assert(table.load < 0.2);
    for (let i = 0; i < 1000; i++) coder.write(buffer, { hot: i });
    assert(table.numberOf(["hot"], { add: false }) !== NO_SHAPE);
  });

  it("go by their names once the table is full", () => {
    const table = new ShapeTable(), coder = coderFor("any", table);
    let count = 0;
    while (table.numberOf([`name${count}`], { add: true }) !== NO_SHAPE) count++;
    assertEquals(table.namesOf(count), [`name${count - 1}`]);
    for (let i = 0; i < 10; i++) assertEquals(coder.read(write(coder, { late: i })), { late: i });
  });

  it("give a clear error or a value when their words are damaged", () => {
    const damage = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.integer(), fc.nat(400))), {
      minLength: 1,
    });
    const coder = coderFor("any", new ShapeTable());
    let refused = 0;
    fc.assert(
      fc.property(documents, damage, (value, hits) => {
        const buffer = write(coder, [Array(5).fill(value), [1, 2], [0.5, 1.5], "x".repeat(60)]);
        for (const [at, word] of hits) buffer.words[at % buffer.length] = word;
        try {
          coder.read(buffer);
        } catch (error) {
          assert(error instanceof TypeError && error.message.includes("damaged"), error);
          refused++;
        }
      }),
      { ...SEED, numRuns: 1000 },
    );
    assert(refused > 0);
  });
});

describe("text", () => {
  const PIECES = ["plain ", "é", "привет ", "你好", "😀", "\ud83d", "\ude00", "\ufeff", "\0"];

  it("comes back exactly at every length where its encoding changes, alone and joined", () => {
    const strings = codec.array(codec.string), keys = new ConcurrentDictionary();
    for (const length of [1, 47, 48, 1023, 2048, 2049, 8192, 16_383, 16_384, 70_001]) {
      const texts = PIECES.flatMap((piece) => [
        "".padEnd(length, piece),
        piece.padEnd(length, "a"),
        piece.padStart(length, "a"),
        // V8 keeps a part of a wide string wide.
        `${"".padEnd(length, piece)}я`.slice(0, -1),
      ]);
      for (const text of texts) assert(through(text) === text);
      deepStrictEqual(through({ texts }), { texts });
      deepStrictEqual(through(texts, strings), texts);
      for (const text of texts) assert(keys.set(text, 1).has(structuredClone(text)));
    }
  });

  it("does not keep a large value alive through a small string of it", () => {
    const rows = Array.from({ length: 20_000 }, (_, i) => `${i}`.padEnd(100, "."));
    const heapUsed = () => (gc(), Deno.memoryUsage().heapUsed + Deno.memoryUsage().external);
    const coder = coderFor("any"), buffer = write(coder, rows), before = heapUsed();
    const kept = Array.from({ length: 10 }, () => (buffer.position = 0, coder.read(buffer)[7]));
    assert(heapUsed() - before < 4_000_000, "ten copies of the value would take 20 MB");
    assertEquals(kept[9], rows[7]);
  });
});

describe("arrays of numbers", () => {
  it("come back exactly, however they are packed", () => {
    const edge = fc.constantFrom(-0, NaN, 32_767, 32_768, -32_768, -32_769, 2 ** 26, 2 ** 53);
    const short = fc.integer({ min: -99, max: 99 });
    const numbers = fc.oneof(
      fc.array(short),
      fc.array(fc.oneof(edge, short)),
      fc.array(fc.double()),
    );
    fc.assert(
      fc.property(numbers, (value) => {
        deepStrictEqual(through([value, [...value, "end"]]), [value, [...value, "end"]]);
        deepStrictEqual(through(value, codec.array(codec.float64)), value);
      }),
      { ...SEED, numRuns: 300 },
    );
    const holed = Object.assign([1.5], { 2: 2.5 });
    deepStrictEqual(through(holed), holed);
    assertThrows(() => through(holed, codec.array(codec.float64)), TypeError, "item[1]");
  });
});

describe("values of another realm", () => {
  it("are stored as this realm's, unless they are of a class", () => {
    const source = `({ list: [1, { a: new Map([[new Date(5), new Set([/x/g])]]) }],
      bytes: new Uint8Array(2), memory: new ArrayBuffer(2) })`;
    deepStrictEqual(through(runInNewContext(source)), eval(source));
    assert(through(runInNewContext("new RangeError()")) instanceof RangeError);
    const row = codec.struct({ bytes: codec.bytes, list: codec.array(codec.int32) });
    const plain = "({ bytes: new Uint8Array(1), list: [1] })";
    deepStrictEqual(through(runInNewContext(plain), row), eval(plain));
    for (const base of ["Object", "Array", "Map"]) {
      const instance = runInNewContext(`new (class Mine extends ${base} {})()`);
      assertThrows(() => through(instance), TypeError, "Mine");
    }
  });
});

describe("tryEncodeAsClone", () => {
  const coder = coderFor("any");

  it("takes what comes back as a clone would", () => {
    for (
      const value of [undefined, "a", { a: [1, new Map([[1, new Date(1)]])] }, new Int8Array(3)]
    ) {
      const buffer = new WordBuffer();
      assert(tryEncodeAsClone(buffer, coder, value));
      deepStrictEqual(coder.read(buffer), structuredClone(value));
    }
  });

  it("writes nothing for all else", () => {
    const twice = {}, cycle = [], memory = new ArrayBuffer(4), moved = new Uint8Array(1);
    cycle.push(cycle);
    const values = [[twice, twice], cycle, /a/.exec("a"), new URL("a:b"), new Mutex(), () => {}];
    values.push(new Uint8Array(4).subarray(1), [new Uint8Array(memory), new Int8Array(memory)]);
    values.push(new Int8Array(new SharedArrayBuffer(1)), transfer(moved, [moved.buffer]));
    values.push(new Error(), Object.create(null), new ArrayBuffer(1, { maxByteLength: 2 }));
    for (const value of values) {
      const buffer = new WordBuffer();
      assertEquals([tryEncodeAsClone(buffer, coder, { value }), buffer.length], [false, 0]);
    }
  });
});
