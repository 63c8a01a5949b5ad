import { ThreadWorker } from "poolifier-web-worker";
import { tiny } from "./pipeline_jobs.ts";

export default new ThreadWorker<number, number>((n) => tiny(n!));
