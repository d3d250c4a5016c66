// Patterns that are valid RE2, but that quoting or the habits of another language have spoilt.

import { compileRegex } from '../../../cel/regex.ts';

/** What a pattern is matched against. Slashes are usual in a path, and a name is matched whole. */
export type PatternSubject = 'name' | 'path' | 'text';

export interface PatternMistake {
  readonly cause: string;
  readonly corrected: string;
}

interface Sign {
  readonly cause: string;
  /** Gives the same pattern if the mistake is not in it. */
  readonly correct: (pattern: string, subject: PatternSubject) => string;
}

const PIECE = /\\Q.*?(?:\\E|$)|\\.|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]\\])*\]|./gs;

/** Changes escapes, whole classes and single characters. `rest` is what follows the piece. */
function mapPieces(pattern: string, change: (piece: string, rest: string) => string): string {
  return pattern.replace(PIECE, (piece: string, at: number) =>
    change(piece, pattern.slice(at + piece.length)),
  );
}

const FOLDER_NAMES = /\\\\(?:bin|boot|build|backups?|\.(?:ssh|aws|git|\.))\b/;
const DOUBLED_ESCAPE =
  /\\\\[bdswDSW](?![A-Za-z])|(?:^|[(|)])\\\\b|(?:^|[\w)*+\]])\\\\\.[\w(]|\\\\\$\d|\w\\\\\($/;

/** Windows paths have doubled backslashes too, but before other letters, or beside single ones. */
function halveBackslashes(pattern: string): string {
  const rest = pattern.replace(/\\\\[bdswBDSWp.$()[\]{}+*?|/-]/g, '');
  const isPath = /\b[A-Za-z]:\\\\[\w.]{2}/.test(pattern) || FOLDER_NAMES.test(pattern);
  const isDoubled = !rest.includes('\\') && !isPath && DOUBLED_ESCAPE.test(pattern);
  return isDoubled ? pattern.replaceAll('\\\\', '\\') : pattern;
}

function withoutSlashes(pattern: string, subject: PatternSubject): string {
  const [, body, flags = ''] = /^\/((?:\\.|[^\\])+)\/(g?i?m?s?u?|ig)$/s.exec(pattern) ?? [];
  if (body === undefined) return pattern;
  const isOnePart = !body.replace(/\\.|\[[^\]]*\]/g, '').includes('/');
  const isAnchored = /^\^|[^\\]\$$/.test(body);
  const hasClass = subject !== 'path' && /\\[bdsw]|\]\{|\w \w/.test(body);
  const hasFlags = /^(?:i|gi|ig)$/.test(flags) || (subject !== 'path' && /[gi]/.test(flags));
  if (!isAnchored && !(isOnePart && (hasFlags || hasClass))) return pattern;
  const kept = flags.replace(/[gu]/g, '');
  return (kept && `(?${kept})`) + body;
}

export function globToPattern(glob: string, anything = '.*'): string {
  return glob
    .replace(/[\\.+^$|()[\]{}]/g, '\\$&')
    .replaceAll('?', '.')
    .replaceAll('*', anything);
}

function fromGlob(pattern: string, subject: PatternSubject): string {
  const glob = pattern.replace(/^\^/, '');
  if (!/^[\w.*/:@-]+$/.test(glob)) return pattern;
  const repeatsLiteral = /\w[_/:@-]\*|[A-Za-z]{3}\*$|-\d\*$/.test(glob) && !glob.includes('.*');
  // In a search a final `.*` does nothing, so it was meant as a glob or to match a whole name.
  const isPrefix = subject === 'name' && /^[\w-]+\.\*$/.test(pattern);
  if (!repeatsLiteral && !isPrefix) return pattern;
  return subject === 'text' ? globToPattern(glob, '\\S*') : `^${globToPattern(glob)}$`;
}

const POSIX_CLASS =
  /^\[:\^?(?:alnum|alpha|ascii|blank|cntrl|digit|graph|lower|print|punct|space|upper|word|xdigit):\]$/;

const SIGNS: readonly Sign[] = [
  {
    cause: 'the quotes of a raw string are part of the pattern',
    correct: (pattern) => /^r(["'])(.+)\1$/.exec(pattern)?.[2] ?? pattern,
  },
  {
    cause: '\\b in quotes is a backspace, not a word boundary',
    correct: (pattern) => mapPieces(pattern, (piece) => (piece === '\b' ? '\\b' : piece)),
  },
  {
    cause: '\\P in double quotes is a paragraph separator, not a class',
    correct: (pattern) => pattern.replace(/\u2029(?=\{[A-Z]|[A-Z])/g, '\\P'),
  },
  {
    cause: 'the backslashes are doubled, so each pair matches a backslash in the text',
    correct: halveBackslashes,
  },
  { cause: 'the slashes and flags of /.../ are matched as text', correct: withoutSlashes },
  {
    cause:
      'it is written as a glob, but * repeats what is before it, and a pattern matches anywhere',
    correct: fromGlob,
  },
  {
    cause:
      'a class such as [:digit:] needs a second pair of brackets, or it matches its own letters',
    correct: (pattern) =>
      mapPieces(pattern, (piece) => (POSIX_CLASS.test(piece) ? `[${piece}]` : piece)),
  },
  {
    cause: 'square brackets match one character, not one of several words',
    correct: (pattern) =>
      mapPieces(pattern, (piece) => piece.replace(/^\[(\w{2,}(?:\|\w{2,})+)\]$/, '(?:$1)')),
  },
  {
    cause: 'the range A-z also holds [, \\, ], ^, _ and `',
    correct: (pattern) =>
      mapPieces(pattern, (piece) => (piece[0] === '[' ? piece.replace('A-z', 'A-Za-z') : piece)),
  },
  {
    cause: 'a count with a space or with no minimum is matched as text',
    correct: (pattern) =>
      pattern.replace(
        /(?<=[^\\])\{(?:(\d+), +|, *)(\d+)\}/g,
        (_, least = '0', most) => `{${least},${most}}`,
      ),
  },
  {
    cause: 'RE2 takes \\( \\| \\) and \\{ \\} as plain characters, unlike grep and sed',
    correct: (pattern) =>
      pattern
        .replace(/\\\((\w+(?:\\\|\w+)+)\\\)/g, (_, words) => `(?:${words.replaceAll('\\', '')})`)
        .replace(/(?<=[^\\]\])\\\{(\d+(?:,\d*)?)\\\}/g, '{$1}'),
  },
  {
    cause: '$ is the end of the text, so nothing can follow it',
    correct: (pattern) =>
      mapPieces(pattern, (piece, rest) =>
        piece === '$' && /^(?:\w|\\d|\[0-9)/.test(rest) ? '\\$' : piece,
      ),
  },
  {
    cause: 'a flag applies only to what follows it',
    correct: (pattern) => pattern.replace(/^(.*[^\\])(\(\?[ims]+\))$/s, '$2$1'),
  },
];

/** The first mistake in a valid pattern, and the pattern without any of them. */
export function findMistake(pattern: string, subject: PatternSubject): PatternMistake | undefined {
  let [cause, corrected] = ['', pattern];
  for (const sign of SIGNS) {
    const next = sign.correct(corrected, subject);
    if (next === corrected || typeof compileRegex(next) === 'string') continue;
    [cause, corrected] = [cause || sign.cause, next];
  }
  // An invalid pattern has an error already.
  return cause && typeof compileRegex(pattern) !== 'string' ? { cause, corrected } : undefined;
}
