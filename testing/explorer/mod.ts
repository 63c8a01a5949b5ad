/**
 * What a scenario is written with. See docs/testing.md.
 *
 * @module
 */

export * from "./models.ts";
export type { Random } from "./random.ts";
export {
  BLOCKED,
  type ModelContext,
  type Operation,
  type Operations,
  type RunContext,
  type Scenario,
  scenario,
  type Step,
  thrown,
} from "./scenario.ts";
