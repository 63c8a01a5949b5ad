export * from "./indexed_tree.ts";
export * from "./map_base.ts";
export * from "../maps/check.ts";
