import {
  ANY_CHARACTER,
  type CharacterSet,
  complementOf,
  hasCharacter,
  literalPattern,
  type Pattern,
  unionOfSets,
} from './parse-regex.ts';

/** The pattern is tested on the text after `lowerAscii()` or `upperAscii()`. */
export type CaseFold = 'lower' | 'upper';

export const ANY_TEXT: Pattern = {
  kind: 'repeat',
  part: { kind: 'set', set: ANY_CHARACTER },
  min: 0,
};

export const sequenceOf = (...parts: readonly Pattern[]): Pattern => ({ kind: 'sequence', parts });

export function globPattern(glob: string): Pattern {
  const special: Record<string, Pattern> = {
    '*': ANY_TEXT,
    '?': { kind: 'set', set: ANY_CHARACTER },
  };
  return sequenceOf(...Array.from(glob, (part) => special[part] ?? literalPattern(part)));
}

/** Matches the texts that sort before this one. */
export function patternBefore(text: string): Pattern {
  const none: Pattern = { kind: 'either', parts: [] };
  return Array.from(text).reduceRight<Pattern>((rest, character) => {
    const code = character.codePointAt(0) as number;
    const lower: Pattern = { kind: 'set', set: code > 0 ? [[0, code - 1]] : [] };
    const same = sequenceOf(literalPattern(character), rest);
    return { kind: 'either', parts: [sequenceOf(), sequenceOf(lower, ANY_TEXT), same] };
  }, none);
}

/** The characters that the fold turns into one of the set. */
function beforeFold(set: CharacterSet, fold: CaseFold): CharacterSet {
  const [first, shift] = fold === 'lower' ? [0x41, 0x20] : [0x61, -0x20];
  const changed = Array.from({ length: 26 }, (_, at) => first + at);
  const kept = complementOf(unionOfSets(complementOf(set), [[first, first + 25]]));
  return unionOfSets(
    kept,
    changed.filter((code) => hasCharacter(set, code + shift)).map((code) => [code, code]),
  );
}

/** Matches the texts that the pattern matches once they are folded. */
export function patternBeforeFold(pattern: Pattern, fold: CaseFold): Pattern {
  if (pattern.kind === 'set') return { kind: 'set', set: beforeFold(pattern.set, fold) };
  if (pattern.kind === 'repeat') return { ...pattern, part: patternBeforeFold(pattern.part, fold) };
  if (!('parts' in pattern)) return pattern;
  return { ...pattern, parts: pattern.parts.map((part) => patternBeforeFold(part, fold)) };
}
