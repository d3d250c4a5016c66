import { formatPath, type Path } from '../base/json.ts';
import type { Report } from '../compiler/finding.ts';
import { DIAGNOSTIC_CODES } from '../model/diagnostic.ts';

const SECRET_HELP = 'write {secret: NAME}, and give its value in the secrets option';

/** Words the compiler's errors about a document as problems of the option that stands for it. */
export function reportInto(problems: string[], placeOf: (path: Path) => Path): Report {
  return ({ code, path, message, help }) => {
    if (DIAGNOSTIC_CODES[code] !== 'error') return;
    const hint = code === 'plain-secret' ? SECRET_HELP : help;
    problems.push(`${formatPath(placeOf(path))}: ${message}${hint ? ` (${hint})` : ''}`);
  };
}

/** A problem for each of `names` that the option at `path` has. */
export function nodeOnlyFields(option: object, path: Path, names: readonly string[]): string[] {
  return names
    .filter((name) => name in option)
    .map((name) => `${formatPath([...path, name])} works only on a node`);
}
