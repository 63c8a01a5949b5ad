// Reads objects of one shape: it copies a template that has the shape's names, and stores each
// value.
//
// The plain reader does that in a loop, where one store serves all shapes and so is slow. A shape
// that is hot gets a function of its own, in which the engine can specialize each store.

import type { WordBuffer } from "../word_buffer.ts";

/** Reads a value at this depth. */
type Read = (buffer: WordBuffer, depth: number) => unknown;

/** A property's name, and what reads its value. */
export type Field = readonly [name: string, reader: { read: Read }];

/** A generated function costs as much to compile as it saves in about so many reads. */
const HOT_READS = 100;

/** A page's security policy may report even a caught attempt, so browsers make none. */
let mayGenerate: boolean | undefined;
let generated = 0;

function isServer(): boolean {
  const scope = globalThis as { Deno?: object; process?: { versions?: { node?: string } } };
  // Deno takes tens of milliseconds to load `process`, when that is first read.
  return Boolean(scope.Deno ?? scope.process?.versions?.node) && !("document" in scope);
}

/** The reader of one shape. */
export class ShapeReader {
  /** Reads the values, and returns the object. */
  read: Read;

  constructor(fields: readonly Field[]) {
    // A parsed object has its fields in one piece, and `__proto__` as a property of its own.
    const template = JSON.parse(`{${fields.map(([name]) => `${JSON.stringify(name)}:null`)}}`);
    const keys = Object.keys(template), readers = fields.map(([, reader]) => reader);
    let reads = 0;
    this.read = (buffer, depth) => {
      if (++reads === HOT_READS) this.read = generate(template, keys, readers) ?? this.read;
      const object = { ...template };
      for (let i = 0; i < keys.length; i++) object[keys[i]] = readers[i].read(buffer, depth);
      return object;
    };
  }
}

/**
 * The source is made of counts alone. The names go in as values, so no text of a user's is code.
 */
function generate(template: object, keys: string[], readers: Field[1][]): Read | undefined {
  if (!(mayGenerate ??= isServer())) return undefined;
  const parameters = keys.map((_, i) => `, key${i}, reader${i}`).join("");
  const stores = keys.map((_, i) => `object[key${i}] = reader${i}.read(buffer, depth);`).join("");
  // The engine would let two equal sources share what it learns about their stores.
  const source = `return function readShape${generated++}(buffer, depth) {` +
    `const object = { ...template }; ${stores} return object; }`;
  try {
    const create = new Function(`template${parameters}`, source);
    return create(template, ...keys.flatMap((key, i) => [key, readers[i]]));
  } catch (error) {
    if (error instanceof EvalError) mayGenerate = false;
  }
}
