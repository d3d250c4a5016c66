import { COST_EXCEEDED, KEY_COST, spend } from '../cost.ts';
import type { Frame } from '../frame.ts';
import { func, type Overload } from '../functions/overload.ts';
import { buildMap, type CelMap, isMap, mapGet, mapKeys, noOverload, Optional } from '../values.ts';
import { reverseList } from './lists.ts';

type Pair = readonly [key: unknown, value: unknown];

const PAIR_COST = 4;
const MERGE_COST = 40;

function pairsOf(map: CelMap, frame: Frame): Pair[] | undefined {
  const keys = mapKeys(map);
  if (!spend(frame, keys.length * (KEY_COST + PAIR_COST))) return undefined;
  return keys.map((key) => [key, mapGet(map, key)]);
}

function mergeMaps([maps]: readonly [readonly unknown[]], frame: Frame): unknown {
  const merged: Pair[] = [];
  for (const map of maps) {
    if (!isMap(map)) return noOverload('transformMapEntry', map);
    const pairs = spend(frame, MERGE_COST) && pairsOf(map, frame);
    if (!pairs) return COST_EXCEEDED;
    for (const pair of pairs) merged.push(pair);
  }
  return buildMap(merged);
}

function unwrapValues([map]: readonly [CelMap], frame: Frame): unknown {
  const pairs = pairsOf(map, frame);
  if (!pairs) return COST_EXCEEDED;
  const present: Pair[] = [];
  for (const [key, optional] of pairs) {
    if (!(optional instanceof Optional)) return noOverload('{?key: value}', optional);
    if (optional.value !== undefined) present.push([key, optional.value]);
  }
  return buildMap(present);
}

/** What the checker lowers other syntax to. Snapshots store these names, and no author can write one. */
export const INTERNAL: readonly Overload[] = [
  // The range of a macro with two variables: each item is `[index, value]` or `[key, value]`.
  func('@pairs', ['list'], 'list', ([items], frame) =>
    spend(frame, items.length * PAIR_COST)
      ? items.map((item, at) => [BigInt(at), item])
      : COST_EXCEEDED,
  ),
  func('@pairs', ['map'], 'list', ([map], frame) => pairsOf(map, frame) ?? COST_EXCEEDED),
  func('@mergeMaps', ['list'], 'map', mergeMaps),
  func('@unwrapValues', ['map'], 'map', unwrapValues),
  func('@reverseList', ['list'], 'list', reverseList),
];
