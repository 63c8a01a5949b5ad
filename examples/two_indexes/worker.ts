import {
  type ConcurrentDictionary,
  type ConcurrentMultiMap,
  transact,
} from "@interlock/collections";
import { expose } from "@interlock/sync";

export interface Indexes {
  depotOf: ConcurrentDictionary<number, string>;
  parcelsAt: ConcurrentMultiMap<string, number>;
}

const MOVES = 10_000;
const ROOM = 40;

class DepotFullError extends Error {}

function move({ depotOf, parcelsAt }: Indexes, parcel: number, depot: string): void {
  transact([depotOf, parcelsAt], () => {
    parcelsAt.delete(depotOf.get(parcel)!, parcel);
    parcelsAt.add(depot, parcel);
    depotOf.set(parcel, depot);
    // A throw undoes all three writes, and no other thread has seen any of them.
    if (parcelsAt.get(depot).length > ROOM) throw new DepotFullError();
  });
}

const random = (limit: number): number => Math.floor(Math.random() * limit);

export const api = expose({
  /** Moves parcels at random, and gives how many moves were refused. */
  shuffle(indexes: Indexes, { depots, parcels }: { depots: string[]; parcels: number }): number {
    let refused = 0;
    for (let i = 0; i < MOVES; i++) {
      try {
        move(indexes, random(parcels), depots[random(depots.length)]);
      } catch (error) {
        if (!(error instanceof DepotFullError)) throw error;
        refused++;
      }
    }
    return refused;
  },
});
