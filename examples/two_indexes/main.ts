// Two workers move parcels between depots. One index gives a parcel's depot and another a depot's
// parcels, and `transact` keeps them in step while the main thread audits them.
//
//     deno run --allow-read examples/two_indexes/main.ts

import { ConcurrentDictionary, ConcurrentMultiMap, transact } from "@interlock/collections";
import { spawn } from "@interlock/sync";
import type { api, Indexes } from "./worker.ts";

const PARCELS = 100;
const DEPOTS = ["north", "south", "east"];

const indexes: Indexes = {
  depotOf: new ConcurrentDictionary(),
  parcelsAt: new ConcurrentMultiMap(),
};
const { depotOf, parcelsAt } = indexes;
for (let parcel = 0; parcel < PARCELS; parcel++) {
  depotOf.set(parcel, DEPOTS[0]);
  parcelsAt.add(DEPOTS[0], parcel);
}

/** Reading both indexes takes a transaction too, or a move could come between the two reads. */
function audit(): void {
  const agree = transact(
    [depotOf, parcelsAt],
    () =>
      parcelsAt.size === PARCELS &&
      depotOf.toArray().every(([parcel, depot]) => parcelsAt.has(depot, parcel)),
  );
  if (!agree) throw new Error("The indexes disagree");
}

const entry = new URL("./worker.ts", import.meta.url);
await using first = await spawn<typeof api>(entry);
await using second = await spawn<typeof api>(entry);

const auditing = setInterval(audit, 5);
const refusals = await Promise.all(
  [first, second].map((thread) =>
    thread.call.shuffle(indexes, { depots: DEPOTS, parcels: PARCELS })
  ),
).finally(() => clearInterval(auditing));
audit();

for (const depot of DEPOTS) console.log(`${depot}: ${parcelsAt.get(depot).length} parcels`);
console.log(`The indexes always agreed; ${refusals[0] + refusals[1]} moves were undone`);
