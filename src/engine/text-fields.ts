import { isObject, setOwn } from '../base/json.ts';
import { nameUnder } from '../detectors/pii/structure/labels.ts';

/** A variable's name, then map keys. A map or a list there stands for every string in it. */
export type TextPath = readonly string[];

/**
 * `key` is the name that the text, or its list, has in a map, after the map's own if it says little,
 * as in `phone number`. It is empty for a variable.
 */
type Visit<Result> = (text: string, key: string) => Result;
type VisitValue = (value: unknown, key: string) => boolean;

/** Stops at the first text that passes. An absent field has no text; a key is not text. */
export function someText(
  variables: unknown,
  paths: readonly TextPath[],
  test: Visit<boolean>,
): boolean {
  const visit: VisitValue = (value, key) => typeof value === 'string' && test(value, key);
  return paths.some((path) => someValueAt(variables, path, 0, visit));
}

/** As `someText`, and with the digits of each whole number: a model may send a card as a number. */
export function someTextOrNumber(
  variables: unknown,
  paths: readonly TextPath[],
  test: Visit<boolean>,
): boolean {
  const visit: VisitValue = (value, key) =>
    (typeof value === 'string' || isLongInteger(value)) && test(String(value), key);
  return paths.some((path) => someValueAt(variables, path, 0, visit));
}

/** The shortest number that is personal is a PIN. */
const isLongInteger = (value: unknown): boolean =>
  typeof value === 'bigint' || (Number.isSafeInteger(value) && (value as number) >= 1000);

/** Copies only what leads to a changed text, so the result is `variables` if none changed. */
export function mapTexts<T>(variables: T, paths: readonly TextPath[], change: Visit<string>): T {
  return paths.reduce((current, path) => mappedAt(current, path, 0, change) as T, variables);
}

/** A path that meets a list goes on in each of its items, as in `metadata.messages.content`. */
function someValueAt(
  value: unknown,
  path: TextPath,
  depth: number,
  test: VisitValue,
  own = '',
): boolean {
  const key = path[depth];
  if (Array.isArray(value)) return value.some((item) => someValueAt(item, path, depth, test, own));
  if (!isObject(value)) return key === undefined && test(value, own);
  return keysOf(value, key).some((name) =>
    someValueAt(value[name], path, depth + 1, test, depth > 0 ? nameUnder(own, name) : ''),
  );
}

function mappedAt(
  value: unknown,
  path: TextPath,
  depth: number,
  change: Visit<string>,
  own = '',
): unknown {
  const key = path[depth];
  if (typeof value === 'string') return key === undefined ? change(value, own) : value;
  if (Array.isArray(value)) {
    const items = value.map((item) => mappedAt(item, path, depth, change, own));
    return items.some((item, at) => item !== value[at]) ? items : value;
  }
  if (!isObject(value)) return value;
  let copy: Record<string, unknown> | undefined;
  for (const name of keysOf(value, key)) {
    const inner = mappedAt(
      value[name],
      path,
      depth + 1,
      change,
      depth > 0 ? nameUnder(own, name) : '',
    );
    if (inner === value[name]) continue;
    copy ??= { ...value };
    setOwn(copy, name, inner);
  }
  return copy ?? value;
}

function keysOf(map: object, key: string | undefined): string[] {
  if (key === undefined) return Object.keys(map);
  return Object.hasOwn(map, key) ? [key] : [];
}
