// The function library, one file for each subject. An overload declares its signature, which the
// checker reads, and its implementation, which the linker calls.

import { ARITHMETIC } from './arithmetic.ts';
import { CALENDAR } from './calendar.ts';
import { CONTAINERS } from './containers.ts';
import { CONVERSIONS } from './conversions.ts';
import { FORMAT } from './format.ts';
import type { Overload } from './overload.ts';
import { STRINGS } from './strings.ts';

const ALL = [...ARITHMETIC, ...CONTAINERS, ...CONVERSIONS, ...STRINGS, FORMAT, ...CALENDAR];

/** Every function and arithmetic operator, by name. */
export const FUNCTIONS: ReadonlyMap<string, readonly Overload[]> = new Map(
  ALL.map(({ name }) => [name, ALL.filter((overload) => overload.name === name)]),
);
