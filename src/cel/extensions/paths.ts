import { COST_EXCEEDED, spend } from '../cost.ts';
import { func, type Overload } from '../functions/overload.ts';

const costOf = (path: string): number => 20 + 2 * path.length;

function cleanPath(path: string): string {
  const isAbsolute = path.startsWith('/');
  const kept: string[] = [];
  for (const segment of path.split('/')) {
    if (segment === '' || segment === '.') continue;
    if (segment !== '..') kept.push(segment);
    else if (kept.length > 0 && kept.at(-1) !== '..') kept.pop();
    else if (!isAbsolute) kept.push(segment);
  }
  return isAbsolute ? `/${kept.join('/')}` : kept.join('/') || '.';
}

/**
 * The cleaned path with a final slash, and "" for `.`. It is null for a path that a program may
 * read in another way: as a home folder, as a Windows path, or only up to a NUL.
 */
function asPrefix(path: string): string | null {
  if (path.startsWith('~') || path.includes('\\') || path.includes('\0')) return null;
  const clean = cleanPath(path);
  if (clean.startsWith('~')) return null;
  if (clean === '.') return '';
  return clean === '/' ? clean : `${clean}/`;
}

function isWithin(path: string | null, folder: string | null): boolean {
  if (path === null || folder === null || !path.startsWith(folder)) return false;
  // The first is an absolute path against `.`, and the second is `../..` against `..`.
  return !path.startsWith('/', folder.length) && !path.startsWith('../', folder.length);
}

export const PATHS: readonly Overload[] = [
  func('path.clean', ['string'], 'string', ([path], frame) =>
    spend(frame, costOf(path)) ? cleanPath(path) : COST_EXCEEDED,
  ),
  {
    ...func('path.within', ['string', 'string'], 'bool', ([path, folder], frame) =>
      spend(frame, costOf(path) + costOf(folder))
        ? isWithin(asPrefix(path), asPrefix(folder))
        : COST_EXCEEDED,
    ),
    specialize: ([, folder]) => {
      if (typeof folder !== 'string') return undefined;
      const prefix = asPrefix(folder);
      return func('path.within', ['string', 'string'], 'bool', ([path], frame) =>
        spend(frame, costOf(path)) ? isWithin(asPrefix(path), prefix) : COST_EXCEEDED,
      );
    },
  },
];
