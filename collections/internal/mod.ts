export * from "./indexed_tree.ts";
