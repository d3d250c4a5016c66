// The function library, one file for each subject. An overload declares its signature, which the
// checker reads, and its implementation, which the linker calls.

import { EXTENSIONS } from '../extensions/extensions.ts';
import { INTERNAL } from '../extensions/internal.ts';
import { ARITHMETIC } from './arithmetic.ts';
import { CALENDAR } from './calendar.ts';
import { CONTAINERS } from './containers.ts';
import { CONVERSIONS } from './conversions.ts';
import { FORMAT } from './format.ts';
import type { Overload } from './overload.ts';
import { STRINGS } from './strings.ts';

const CORE = [...ARITHMETIC, ...CONTAINERS, ...CONVERSIONS, ...STRINGS, FORMAT, ...CALENDAR];

function byName(overloads: readonly Overload[]): ReadonlyMap<string, readonly Overload[]> {
  const table = new Map<string, Overload[]>();
  for (const each of overloads) table.set(each.name, [...(table.get(each.name) ?? []), each]);
  return table;
}

/** Every function and arithmetic operator that an author can write, by name. */
export const FUNCTIONS: ReadonlyMap<string, readonly Overload[]> = byName([...CORE, ...EXTENSIONS]);

/** Every function that a lowered expression can call. */
export const LOWERED_FUNCTIONS: ReadonlyMap<string, readonly Overload[]> = new Map([
  ...FUNCTIONS,
  ...byName(INTERNAL),
]);
