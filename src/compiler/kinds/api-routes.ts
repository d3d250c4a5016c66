import type { Path } from '../../base/json.ts';
import { quote } from '../../base/text.ts';
import type { ApiRoute } from '../../model/gateway/api.ts';
import { ANY_REST, decodeSegment, foldCase, patternOf } from '../../model/gateway/api-route.ts';
import type { Report } from '../finding.ts';

export function checkRoutes(routes: readonly ApiRoute[], at: Path, report: Report): void {
  const owners = new Map<string, string>();
  for (const [index, { name, method, path: written }] of routes.entries()) {
    const path = [...at, index, 'path'];
    const help = helpFor(written);
    if (help) {
      report({ code: 'invalid-value', path, message: `a path cannot be ${quote(written)}`, help });
      continue;
    }
    const requests = JSON.stringify([method, patternOf(written).map(foldCase)]);
    const owner = owners.get(requests);
    if (owner === undefined) owners.set(requests, name);
    else {
      report({
        code: 'duplicate-route',
        path,
        message: `this matches the same requests as the route ${quote(owner)}`,
        help: 'remove one; letter case, a final slash and names of parameters make no difference',
      });
    }
  }
}

/** What to do about a path that no request would match as its author meant. */
function helpFor(path: string): string | undefined {
  if (!path.startsWith('/')) return 'start it with /, and leave out /gateway/API';
  if (/[?#]/.test(path)) return 'leave out the query and the fragment';
  if (/[{}]/.test(path)) return 'write a parameter as :id';
  if (path.includes('//')) return 'use single slashes';
  const segments = path.split('/').filter((segment) => segment !== '');
  const fixed = segments.at(-1) === ANY_REST ? segments.slice(0, -1) : segments;
  if (fixed.some((segment) => segment.includes(ANY_REST))) {
    return 'use * only as the whole last segment; :name matches any one segment';
  }
  if (fixed.some((segment) => segment.startsWith(':') && !/^:[\w-]+$/.test(segment))) {
    return 'make a parameter a whole segment, such as :id';
  }
  if (fixed.some((segment) => /^\.\.?$|[/\\;\p{Cc}]|^\s|\s$/u.test(decodeSegment(segment)))) {
    return 'leave out dot segments, semicolons, backslashes, encoded slashes and stray spaces';
  }
  return undefined;
}
