/**
 * Keeps elements of a page in step with observable collections, touching only what changed.
 *
 * @module
 */

export { bindList } from "./bind_list.ts";
export { bindTable, type Column } from "./bind_table.ts";
