import { RE2JS } from 're2js';
import type { Detector } from '../detector.ts';

const ESCAPES_AND_CLASSES = /\\.|\[\^?\]?(?:\\.|[^\]\\])*\]/gs;
const OPEN_REPETITION = /[*+]|,\}/;

export function patternDetector(source: string): Detector {
  const pattern = RE2JS.compile(source);
  const isBounded = !OPEN_REPETITION.test(source.replace(ESCAPES_AND_CLASSES, ''));
  return {
    // A program with no loop reads at most one character for each of its instructions.
    reach: isBounded ? pattern.programSize() * 2 : Number.POSITIVE_INFINITY,
    scan(text, onMatch): void {
      const matcher = pattern.matcher(text);
      while (matcher.find()) onMatch(matcher.start(), matcher.end());
    },
  };
}

/** Scripts that are written without spaces have no edges of words to look for. */
const WORD = String.raw`[\p{sc=Latin}\p{sc=Greek}\p{sc=Cyrillic}\p{sc=Arabic}\p{sc=Hebrew}\p{M}\d]`;
const NOT_INSIDE_WORD = `(?!(?<=${WORD})${WORD})`;
const MAX_SPACES = 4;

function literal(keyword: string): string {
  const escaped = keyword.trim().replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&');
  return escaped.replace(/\s+/g, `\\s{1,${MAX_SPACES}}`);
}

export function keywordDetector(keywords: readonly string[]): Detector {
  const forms = new Set(keywords.flatMap((one) => [one.normalize('NFC'), one.normalize('NFD')]));
  const longestFirst = [...forms].sort((left, right) => right.length - left.length);
  const alternatives = longestFirst.map(literal).join('|');
  const pattern = new RegExp(`${NOT_INSIDE_WORD}(?:${alternatives})${NOT_INSIDE_WORD}`, 'giu');
  return {
    reach: (longestFirst[0]?.length ?? 0) * MAX_SPACES + 4,
    scan(text, onMatch): void {
      for (const { index, 0: match } of text.matchAll(pattern))
        onMatch(index, index + match.length);
    },
  };
}
