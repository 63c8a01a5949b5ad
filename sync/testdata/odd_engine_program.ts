// Loads the library on an engine that lacks things, and prints what it sees.

import { runInNewContext } from "node:vm";

const RealSymbol = Symbol;
const OlderSymbol = (text: string): symbol => RealSymbol(text);
for (const name of Object.getOwnPropertyNames(Symbol)) {
  if (!/dispose/i.test(name)) Reflect.set(OlderSymbol, name, Reflect.get(Symbol, name));
}
Reflect.set(globalThis, "Symbol", OlderSymbol);
const { Mutex } = await import("../mod.ts");

const mutex = new Mutex();
const guard = mutex.tryLock()!;
Reflect.get(guard, Symbol.for("Symbol.dispose")).call(guard);
const hasDispose = Symbol.dispose === Symbol.for("Symbol.dispose");

Reflect.set(globalThis, "SharedArrayBuffer", runInNewContext("SharedArrayBuffer"));
const { isLocked } = Mutex.from(structuredClone(mutex));

Object.assign(globalThis, { SharedArrayBuffer: undefined, crossOriginIsolated: true });
try {
  new Mutex();
} catch (error) {
  console.log(JSON.stringify({ hasDispose, isLocked, refusal: String(error) }));
}
