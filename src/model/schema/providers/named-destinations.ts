import type { Path } from '../../../base/json.ts';
import { quote, suggest } from '../../../base/text.ts';
import type { SchemaProblem } from '../../validation/validate.ts';

type Named = Readonly<Record<string, unknown>>;

/** The name that is written as the default, or else the only one there is. */
export function defaultNameIn(named: Named, written: string | undefined): string | undefined {
  const names = Object.keys(named);
  return written ?? (names.length === 1 ? names[0] : undefined);
}

/** Checks that the map at `field` has entries, and one for each name that is used. */
export function namingProblems(
  field: string,
  named: Named,
  uses: readonly { readonly path: Path; readonly route: string | undefined }[],
): SchemaProblem[] {
  const names = Object.keys(named);
  if (names.length === 0) {
    const message = `${field} cannot be empty`;
    return [{ code: 'invalid-value', path: [field], message, help: 'add one, under a name' }];
  }
  return uses.flatMap(({ path, route }): SchemaProblem[] => {
    if (route === undefined || names.includes(route)) return [];
    const help = suggest(route, names, `add it to ${field}`);
    return [{ code: 'invalid-value', path, message: `${field} has no ${quote(route)}`, help }];
  });
}
