// Prints the ids of three threads whose random numbers and clocks agree, and of an object of each.

Math.random = () => 0.5;
Object.defineProperties(performance, { now: { value: () => 0 }, timeOrigin: { value: 0 } });
const { isMainThread, Mutex } = await import("../mod.ts");
const { self } = await import("../internal/mod.ts");

const ids = [self.id, new Mutex().handle.id];
if (isMainThread) {
  for (let i = 0; i < 2; i++) {
    const worker = new Worker(import.meta.url, { type: "module" });
    ids.push(
      ...await new Promise<string[]>((resolve) => worker.onmessage = (e) => resolve(e.data)),
    );
    worker.terminate();
  }
  console.log(JSON.stringify(ids));
} else postMessage(ids);
