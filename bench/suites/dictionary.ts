// Two threads on 100,000 keys, with 90% reads.

import { codec, ConcurrentDictionary } from "@interlock/collections";
import { compare, type Contender, type Job, type Member, threads } from "../harness/mod.ts";
import type { api } from "../workers/dictionary.ts";
import { KEYS, stringKeys, stringValues } from "../workers/keys.ts";
import { SharedMap } from "../workers/shared_map.ts";

const mix = { step: 2, expected: (count: number) => count };

async function onTwoThreads(
  name: string,
  job: (member: Member<typeof api>, count: number) => Job<number>,
): Promise<Contender> {
  const team = await threads<typeof api>("dictionary.ts", 2);
  return {
    name,
    async run(count, timer) {
      const [a, b] = await timer.together(team.map((member) => job(member, count / 2)));
      return a + b;
    },
  };
}

/** It stores only strings, in slots of a fixed size; its manual asks for spare ones. */
async function sharedMap(): Promise<Contender> {
  const map = new SharedMap(2 * KEYS, 12, 8);
  stringKeys.forEach((key, i) => map.set(key, stringValues[i]));
  const peer = await onTwoThreads("sharedmap", (it, count) => it.mixSharedMap({ ...map }, count));
  return { ...peer, target: 3 };
}

export default [
  compare("string keys, int32 values", {
    ...mix,
    async setup() {
      const ours = new ConcurrentDictionary({ key: codec.string, value: codec.int32 });
      stringKeys.forEach((key, i) => ours.set(key, i));
      return [
        await onTwoThreads("ConcurrentDictionary", (it, count) => it.mixStringKeys(ours, count)),
        await sharedMap(),
      ];
    },
  }),

  compare("string keys, string values", {
    ...mix,
    async setup() {
      const ours = new ConcurrentDictionary({ key: codec.string, value: codec.string });
      stringKeys.forEach((key, i) => ours.set(key, stringValues[i]));
      return [
        await onTwoThreads("ConcurrentDictionary", (it, count) => it.mixText(ours, count)),
        await sharedMap(),
      ];
    },
  }),

  compare("int32 keys", {
    ...mix,
    async setup() {
      const [alone] = await threads<typeof api>("dictionary.ts", 1);
      const ours = new ConcurrentDictionary({ key: codec.int32, value: codec.int32 });
      for (let key = 0; key < KEYS; key++) ours.set(key, key);
      return [
        await onTwoThreads("ConcurrentDictionary", (it, count) => it.mixIntegerKeys(ours, count)),
        {
          name: "a private Map on one thread",
          target: 0.5,
          run: async (count, timer) => (await timer.together([alone.mixPrivateMap(count)]))[0],
        },
      ];
    },
  }),
];
