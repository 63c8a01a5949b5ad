import { expose } from "@interlock/pipeline";
import { parse, readLines, toCsv } from "./logs.ts";

export const tasks = expose({ readLines, parse, toCsv });
