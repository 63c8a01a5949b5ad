import { WriteOnce } from "@interlock/collections";
import { CancellationTokenSource } from "@interlock/sync";
import { BLOCKED, scenario, thrown, uniqueText } from "../explorer/mod.ts";
import {
  bothForms,
  cancel,
  type Cancellable,
  type Cancelled,
  impatient,
} from "../explorer/waits.ts";

type Subject = Cancellable & { once: WriteOnce<string> };
type Model = Cancelled & { value?: string; isCorrupted?: boolean };

const FAILED = "failed";
const REFUSED = thrown("InvalidOperationError");
const read = ({ value, isCorrupted }: Model) =>
  isCorrupted ? REFUSED : value === FAILED ? thrown("URIError") : value;
const trySet = (model: Model, value: string) => (model.value ??= value) === value;

export default scenario<Subject, Model>({
  create: () => ({
    once: new WriteOnce({ maxBytes: 1024 }),
    source: new CancellationTokenSource(),
  }),
  initial: () => ({}),
  operations: {
    trySet: {
      weight: 3,
      argument: uniqueText,
      run: ({ once }, value) => once.trySet(value),
      model: trySet,
    },
    set: {
      weight: 2,
      argument: uniqueText,
      run: ({ once }, value) => once.set(value),
      model: (model, value) =>
        trySet(model, value) ? undefined : (model.isCorrupted = true, REFUSED),
    },
    fail: {
      run: ({ once }) => once.fail(new URIError()),
      model: (model) =>
        model.value === undefined
          ? void (model.value = FAILED)
          : (model.isCorrupted = true, REFUSED),
    },
    value: { weight: 2, run: ({ once }) => once.value, model: read },
    hasValue: { run: ({ once }) => once.hasValue, model: ({ value }) => value !== undefined },
    ...bothForms<Subject, Model>("wait", {
      run: ({ once }, wait) => wait(once, "wait"),
      model: impatient((model) => read(model) ?? BLOCKED),
    }),
    cancel,
  },
  calls: [1, 3],
  last: ["trySet", "value"],
  kill: true,
});
