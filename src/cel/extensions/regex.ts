import type { RE2JS } from 're2js';
import { COST_EXCEEDED, scanCost, spend } from '../cost.ts';
import { CelError } from '../error.ts';
import type { Frame } from '../frame.ts';
import { func, type Overload } from '../functions/overload.ts';
import { cachedRegex, chargedRegex } from '../regex.ts';
import { Optional } from '../values.ts';
import { forEachMatch } from './regex-search.ts';

export const TOO_MANY_GROUPS: CelError = new CelError('the pattern has more than one group');
const BAD_ESCAPE = new CelError(
  'a backslash in the replacement must precede a digit or a backslash',
);
const NO_SUCH_GROUP = new CelError('the replacement names a group that the pattern does not have');

/** Plain text, and the numbers of groups. */
type Replacement = readonly (string | number)[];
type Compile = (pattern: string, frame: Frame) => RE2JS | CelError;

export function parseReplacement(text: string, groupCount: number): Replacement | CelError {
  const pieces: (string | number)[] = [];
  for (const [piece, escaped] of text.matchAll(/[^\\]+|\\(.?)/gs)) {
    if (escaped === undefined || escaped === '\\') pieces.push(escaped ?? piece);
    else if (!/\d/.test(escaped)) return BAD_ESCAPE;
    else if (Number(escaped) > groupCount) return NO_SUCH_GROUP;
    else pieces.push(Number(escaped));
  }
  return pieces;
}

/** What the group holds in each match, unless that is nothing. With no group, each whole match. */
function extract(
  text: string,
  regex: RE2JS | CelError,
  limit: number,
  frame: Frame,
): string[] | CelError {
  if (regex instanceof CelError) return regex;
  const group = regex.groupCount();
  if (group > 1) return TOO_MANY_GROUPS;
  const found: string[] = [];
  const finished = forEachMatch(regex, text, limit, frame, (match) => {
    const part = match.group(group) ?? '';
    if (part !== '' || group === 0) found.push(part);
  });
  return finished ? found : COST_EXCEEDED;
}

function replace(
  text: string,
  regex: RE2JS | CelError,
  replacement: string,
  limit: bigint,
  frame: Frame,
): string | CelError {
  if (regex instanceof CelError) return regex;
  if (!spend(frame, 4 * replacement.length)) return COST_EXCEEDED;
  const pieces = parseReplacement(replacement, regex.groupCount());
  if (pieces instanceof CelError) return pieces;
  let result = '';
  let copied = 0;
  const finished = forEachMatch(regex, text, Number(limit), frame, (match) => {
    result += text.slice(copied, match.start());
    copied = match.end();
    for (const piece of pieces) {
      const part = typeof piece === 'string' ? piece : (match.group(piece) ?? '');
      if (!spend(frame, 4 + 2 * scanCost(part))) return;
      result += part;
    }
  });
  return finished ? result + text.slice(copied) : COST_EXCEEDED;
}

/** The pattern is the second argument. A constant one is compiled once, at no cost to a request. */
function withPattern(declare: (compile: Compile) => Overload): Overload {
  return {
    ...declare(chargedRegex),
    specialize: ([, pattern]) => {
      const regex = typeof pattern === 'string' ? cachedRegex(pattern) : undefined;
      return typeof regex === 'object' ? declare(() => regex) : undefined;
    },
  };
}

const TEXTS = ['string', 'string', 'string'] as const;

export const REGEX: readonly Overload[] = [
  withPattern((compile) =>
    func('regex.extract', ['string', 'string'], 'optional', ([text, pattern], frame) => {
      const found = extract(text, compile(pattern, frame), 1, frame);
      return found instanceof CelError ? found : new Optional(found[0]);
    }),
  ),
  withPattern((compile) =>
    func('regex.extractAll', ['string', 'string'], 'list', ([text, pattern], frame) =>
      extract(text, compile(pattern, frame), -1, frame),
    ),
  ),
  withPattern((compile) =>
    func('regex.replace', TEXTS, 'string', ([text, pattern, replacement], frame) =>
      replace(text, compile(pattern, frame), replacement, -1n, frame),
    ),
  ),
  withPattern((compile) =>
    func('regex.replace', [...TEXTS, 'int'], 'string', ([text, pattern, ...rest], frame) =>
      replace(text, compile(pattern, frame), ...rest, frame),
    ),
  ),
];
