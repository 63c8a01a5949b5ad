// Nothing but a pending wait keeps this program alive, and nothing at all once it has ended.

import { CancellationTokenSource } from "@interlock/sync";
import { WAITS } from "./waits.ts";

const source = new CancellationTokenSource();
const later = (fn) => Deno.unrefTimer(Number(setTimeout(fn, 5)));

for (const { name, create, wait } of WAITS) {
  for (const options of [undefined, { timeout: 3_600_000, signal: source.token }]) {
    const [subject, open] = create(1);
    later(open);
    await wait(subject, options);
  }
  const controller = new AbortController();
  later(() => controller.abort());
  await wait(create(1)[0], { timeout: 3_600_000, signal: controller.signal }).catch(() => {});
  console.log(name);
}
