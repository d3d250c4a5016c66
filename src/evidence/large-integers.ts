// RFC 8785 has only doubles, so a record holds a larger integer as a string. The payload's
// `largeIntegers` says where: it has the keys and list positions that lead to each, then `true`.
// Unlike a list of paths, it repeats no key, so it is about as large as the payload at most.

import { lenientCanonicalJson, strictCanonicalJson } from '../base/canonical-json.ts';
import { isObject, type JsonObject, setOwn } from '../base/json.ts';
import { LIMITS } from '../model/limits.ts';

type Places = true | { [key: string]: Places };

/** The record must stay a size that `audit verify` reads. Past this, `largeIntegers` is null. */
const MAX_PLACES_BYTES = LIMITS.exportValueBytes / 8;
const INTEGER = /^-?\d{1,100}$/;

function findIntegers(value: unknown): Places | undefined {
  if (typeof value === 'bigint') return true;
  if (typeof value !== 'object' || value === null) return undefined;
  let places: Record<string, Places> | undefined;
  for (const key of Object.keys(value)) {
    const inner = findIntegers((value as Record<string, unknown>)[key]);
    if (!inner) continue;
    places ??= {};
    setOwn(places, key, inner);
  }
  return places;
}

/** Copies only what leads to one of the places, and ignores a place that the value lacks. */
function convertAt(value: unknown, places: unknown, convert: (item: unknown) => unknown): unknown {
  if (places === true) return convert(value);
  if (!isObject(places)) return value;
  const inner = (item: unknown, key: string | number): unknown =>
    Object.hasOwn(places, key) ? convertAt(item, places[key], convert) : item;
  if (Array.isArray(value)) return value.map(inner);
  if (!isObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, inner(item, key)]));
}

/** The payload as a record holds it. */
export function encodeLargeIntegers(payload: JsonObject): JsonObject {
  const places = findIntegers(payload);
  if (!places) return payload;
  const fits = Buffer.byteLength(JSON.stringify(places)) <= MAX_PLACES_BYTES;
  const encoded = convertAt(payload, places, String) as JsonObject;
  return { ...encoded, largeIntegers: fits ? places : null };
}

/** The payload of a record as it was before it was recorded. */
export function decodeLargeIntegers(payload: Record<string, unknown>): Record<string, unknown> {
  if (!isObject(payload.largeIntegers)) return payload;
  const { largeIntegers, ...rest } = payload;
  const toInteger = (item: unknown): unknown =>
    typeof item === 'string' && INTEGER.test(item) ? BigInt(item) : item;
  return convertAt(rest, largeIntegers, toInteger) as Record<string, unknown>;
}

/** The text that is hashed and stored. Nearly every payload needs only the first pass. */
export function payloadTextOf(payload: JsonObject): string {
  return strictCanonicalJson(payload) ?? lenientCanonicalJson(encodeLargeIntegers(payload));
}
