// Loads the maps as on a page without cross-origin isolation.
Reflect.deleteProperty(globalThis, "SharedArrayBuffer");
const { HashMap } = await import("../mod.ts");
console.log(
  new HashMap([[{ at: [1, new Uint8Array(2)] }, "found"]]).get({ at: [1, new Uint8Array(2)] }),
);
