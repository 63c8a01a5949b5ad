import { codec, SharedValue } from "@interlock/collections";
import { CancellationTokenSource } from "@interlock/sync";
import { BLOCKED, type Random, scenario } from "../explorer/mod.ts";
import {
  bothForms,
  cancel,
  type Cancellable,
  type Cancelled,
  impatient,
} from "../explorer/waits.ts";

type Subject = Cancellable & { shared: SharedValue<string> };
type Model = Cancelled & { value: string; version: number };

/** Few, so that comparisons succeed. */
const value = (random: Random) => random.pick(["a", "b".repeat(30)]);
const lengthen = (old: string) => `${old}+`;

function store(model: Model, value: string): string {
  model.version++;
  return model.value = value;
}

export default scenario<Subject, Model>({
  create: () => ({
    shared: new SharedValue("a", { codec: codec.string, maxBytes: 2048 }),
    source: new CancellationTokenSource(),
  }),
  initial: () => ({ value: "a", version: 0 }),
  operations: {
    get: { weight: 4, run: ({ shared }) => shared.get(), model: ({ value }) => value },
    version: { run: ({ shared }) => shared.version, model: ({ version }) => version },
    set: {
      weight: 2,
      argument: value,
      run: ({ shared }, value) => shared.set(value),
      model: (model, value) => void store(model, value),
    },
    update: {
      weight: 2,
      run: ({ shared }) => shared.update(lengthen),
      model: (model) => store(model, lengthen(model.value)),
    },
    compareAndSet: {
      weight: 2,
      argument: (random) => [value(random), value(random)],
      run: ({ shared }, [expected, next]) => shared.compareAndSet(expected, next),
      model: (model, [expected, next]) => model.value === expected && !!store(model, next),
    },
    ...bothForms<Subject, Model>("waitForChange", {
      weight: 1,
      argument: (random) => random.int(0, 1),
      run: ({ shared }, wait, { value }) => wait(shared, "waitForChange", value),
      model: impatient(({ version }, seen) => version === seen ? BLOCKED : version),
    }),
    cancel,
  },
  last: ["version", "update"],
  kill: true,
});
