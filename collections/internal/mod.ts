export * from "./indexed_tree.ts";
export * from "./map_base.ts";
