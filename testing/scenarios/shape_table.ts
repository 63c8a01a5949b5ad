import { NO_SHAPE, ShapeTable } from "../../collections/codec/any/shape_table.ts";
import { type Random, scenario } from "../explorer/mod.ts";

const shape = (random: Random) => random.pick([["a"], ["a", "b"], ["c"]]);

/** The shape's names, by way of its number. */
function lookUp(table: ShapeTable, names: string[], add: boolean): string[] | undefined {
  const number = table.numberOf(names, { add });
  return number === NO_SHAPE ? undefined : table.namesOf(number);
}

export const shapes = scenario<ShapeTable, Set<string>>({
  create: () => new ShapeTable(),
  initial: () => new Set(),
  operations: {
    add: {
      argument: shape,
      run: (table, names) => lookUp(table, names, true),
      model(known, names) {
        known.add(names.join());
        return names;
      },
    },
    find: {
      argument: shape,
      run: (table, names) => lookUp(table, names, false),
      model: (known, names) => known.has(names.join()) ? names : undefined,
    },
  },
  last: ["add", "find"],
  kill: true,
});
