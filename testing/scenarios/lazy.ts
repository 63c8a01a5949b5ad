import { Lazy } from "@interlock/collections";
import { computeOperations, type Computing, type Factory, visible } from "../explorer/computing.ts";
import { scenario, thrown } from "../explorer/mod.ts";

const isValueCreated = {
  weight: 2,
  run: (it: Lazy<string>) => it.isValueCreated,
  model: (map: Computing) => visible(map, 1) !== undefined,
};

export const once = scenario<Lazy<string>, Computing>({
  create: () => new Lazy({ maxBytes: 1024 }),
  initial: () => new Map(),
  operations: { ...computeOperations("get", { keys: 1 }), isValueCreated },
  calls: [1, 2],
  last: ["isValueCreated", "getSync"],
  kill: true,
});

export const race = scenario<Lazy<string>, Computing>({
  ...once,
  create: () => new Lazy({ mode: "race", maxBytes: 1024 }),
  operations: {
    isValueCreated,
    ...computeOperations("get", {
      keys: 1,
      model: [
        (map) => map.get(1),
        (map, { value }: Factory) =>
          value === undefined ? thrown("URIError") : map.set(1, map.get(1) ?? value).get(1),
      ],
    }),
  },
});
