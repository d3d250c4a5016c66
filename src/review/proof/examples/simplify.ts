import { isObject, type Json, type JsonObject } from '../../../base/json.ts';

/** Each try is a decision on every side. */
const MAX_TRIES = 400;
const MAX_ITEMS = 20;

/** Drops the parts of a request that `stillHolds` does not need, and makes the rest plain. */
export async function simplify(
  request: JsonObject,
  stillHolds: (request: JsonObject) => Promise<boolean>,
): Promise<JsonObject> {
  let tries = 0;
  const visit = async (start: Json, rebuild: (value: Json) => Json): Promise<Json> => {
    let value = start;
    const adopts = async (other: Json): Promise<boolean> => {
      const holds = tries++ < MAX_TRIES && (await stillHolds(rebuild(other) as JsonObject));
      if (holds) value = other;
      return holds;
    };
    for (const plainer of plainerThan(start)) if (await adopts(plainer)) break;
    if (Array.isArray(value) && value.length <= MAX_ITEMS) {
      for (let at = value.length - 1; at >= 0; at--) {
        const items = value as Json[];
        if (await adopts(items.toSpliced(at, 1))) continue;
        value = items.with(
          at,
          await visit(items[at] as Json, (one) => rebuild(items.with(at, one))),
        );
      }
    } else if (isObject(value)) {
      for (const key of Object.keys(value)) {
        const { [key]: _, ...rest } = value as JsonObject;
        await adopts(rest);
      }
      for (const [key, inner] of Object.entries(value)) {
        const map = value as JsonObject;
        const plain = await visit(inner as Json, (one) => rebuild({ ...map, [key]: one }));
        value = { ...map, [key]: plain };
        if (key.length < 2 && !Object.hasOwn(map, 'x')) {
          const { [key]: _, ...rest } = map;
          await adopts({ ...rest, x: plain });
        }
      }
    }
    return value;
  };
  return (await visit(request, (value) => value)) as JsonObject;
}

function plainerThan(value: Json): Json[] {
  if (typeof value === 'number') return roundNumbersNear(value);
  if (typeof value !== 'string') return value === null ? ['x'] : [];
  if (value.startsWith('x ')) return [value.slice(2)];
  return value !== 'x' && value.length < 3 ? ['x'] : [];
}

/** The roundest first, down to the number itself. */
function roundNumbersNear(value: number): number[] {
  if (value === 0) return [];
  const largest = Math.floor(Math.log10(Math.abs(value)));
  const near = Array.from({ length: Math.max(largest, 0) + 4 }, (_, at) => {
    const unit = 10 ** (Math.max(largest, 0) - at);
    return [Math.floor, Math.ceil].map(
      (round) => Number((round(value / unit) * unit).toPrecision(15)) + 0,
    );
  }).flat();
  const small = [1, 2].filter((one) => one < value);
  return [...small, ...near.slice(0, near.includes(value) ? near.indexOf(value) : undefined)];
}
