import { expose } from "@interlock/pipeline";
import { echo, tiny } from "./pipeline_jobs.ts";

export const tasks = expose({ tiny, echo });
