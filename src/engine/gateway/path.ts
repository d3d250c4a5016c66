import { BylawError } from '../../base/errors.ts';
import { quote } from '../../base/text.ts';

/** Nearly every path is like this, and is its own normal form. */
const PLAIN = /^(?:\/[\w~:@-]+(?:\.[\w~:@-]+)*)*\/?$/;
const ESCAPE_OR_FORBIDDEN = /%[0-9a-fA-F]{2}|[^\w.~!$&'()*+,;=:@-]/gu;
const UNRESERVED = /^[\w.~-]$/;

/** Patterns in a decoded segment that make some servers read a different path than policies did. */
const AMBIGUITIES: readonly (readonly [RegExp, string])[] = [
  [/[/\\]/, 'a backslash or an encoded slash'],
  [/%(?:[0-9a-f]{2}|u[0-9a-f]{4})/i, 'a character that is encoded twice'],
  [/\p{Cc}/u, 'a control character'],
  [/^\s*\.\.|\.\.$|^[\s.]*\.[\s.]*(?:;|$)/, 'a segment that a server could take for . or ..'],
];

/**
 * The one spelling of a path that policies and the upstream both get: no dot segments or doubled
 * slashes, unreserved characters decoded, and other escapes in upper case. Letter case and a final
 * slash stay. It throws `VALIDATION_ERROR` for a path that servers read in different ways.
 */
export function normalisePath(path: string): string {
  if (PLAIN.test(path)) return path || '/';
  const kept: string[] = [];
  let endsInSlash = false;
  for (const segment of path.split('/')) {
    const text = decode(segment, path);
    endsInSlash = text === '' || text === '.' || text === '..';
    if (text === '..' && kept.pop() === undefined)
      throw invalidPath(path, 'a .. that leaves the API');
    if (endsInSlash) continue;
    refuseAmbiguity(text, path);
    kept.push(segment.replace(ESCAPE_OR_FORBIDDEN, normaliseEscape));
  }
  return `/${kept.join('/')}${endsInSlash && kept.length > 0 ? '/' : ''}`;
}

function decode(segment: string, path: string): string {
  try {
    // Encoding fails on half of a surrogate pair.
    encodeURIComponent(segment);
    return decodeURIComponent(segment);
  } catch {
    throw invalidPath(path, 'an escape that is broken or is not UTF-8');
  }
}

function refuseAmbiguity(text: string, path: string): void {
  // A server that folds Unicode makes dots and slashes of their full-width forms.
  const folded = text.normalize('NFKC');
  for (const [pattern, what] of AMBIGUITIES) {
    if (pattern.test(text) || pattern.test(folded)) throw invalidPath(path, what);
  }
}

function normaliseEscape(found: string): string {
  if (!found.startsWith('%')) return encodeURIComponent(found);
  const character = String.fromCharCode(Number.parseInt(found.slice(1), 16));
  return UNRESERVED.test(character) ? character : found.toUpperCase();
}

function invalidPath(path: string, what: string): BylawError {
  return new BylawError('VALIDATION_ERROR', `the path ${quote(path)} has ${what}`);
}
