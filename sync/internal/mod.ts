export * from "./check.ts";
export * from "./inspect.ts";
