/** Sorted ranges of code points that neither touch nor overlap. */
export type CharacterSet = readonly (readonly [from: number, to: number])[];

export type Pattern =
  | { readonly kind: 'set'; readonly set: CharacterSet }
  | { readonly kind: 'sequence' | 'either'; readonly parts: readonly Pattern[] }
  | { readonly kind: 'repeat'; readonly part: Pattern; readonly min: number; readonly max?: number }
  | { readonly kind: 'start' | 'end' | 'boundary' | 'noBoundary' };

/** The last character that patterns tell apart. Any later one behaves as this one does. */
export const LAST_CHARACTER = 0x2ffff;

const codeOf = (character: string): number => character.codePointAt(0) as number;

export function unionOfSets(...sets: readonly CharacterSet[]): CharacterSet {
  const merged: [number, number][] = [];
  for (const [from, to] of sets.flat().sort((left, right) => left[0] - right[0])) {
    const last = merged.at(-1);
    if (last && from <= last[1] + 1) last[1] = Math.max(last[1], to);
    else merged.push([from, to]);
  }
  return merged;
}

export function complementOf(set: CharacterSet): CharacterSet {
  const edges = [-1, ...set.flat(), LAST_CHARACTER + 1];
  return Array.from(
    { length: set.length + 1 },
    (_, at) => [(edges[2 * at] as number) + 1, (edges[2 * at + 1] as number) - 1] as const,
  ).filter(([from, to]) => from <= to);
}

export const hasCharacter = (set: CharacterSet, code: number): boolean =>
  set.some(([from, to]) => from <= code && code <= to);

/** From pairs of characters, such as `azAZ`. */
const rangesOf = (pairs: string): CharacterSet =>
  unionOfSets((pairs.match(/../gs) ?? []).map((pair) => [codeOf(pair), codeOf(pair.slice(1))]));

export const ANY_CHARACTER: CharacterSet = [[0, LAST_CHARACTER]];
export const WORD: CharacterSet = rangesOf('09AZ__az');

const PERL_CLASSES: Readonly<Record<string, CharacterSet>> = {
  d: rangesOf('09'),
  w: WORD,
  s: rangesOf('\t\n\f\r  '),
};

const POSIX_CLASSES = new Map(
  Object.entries({
    alpha: 'AZaz',
    digit: '09',
    alnum: '09AZaz',
    upper: 'AZ',
    lower: 'az',
    space: '\t\r  ',
    xdigit: '09AFaf',
    punct: '!/:@[`{~',
    word: '09AZ__az',
  }),
);

const CONTROLS: Readonly<Record<string, string>> = {
  a: '\x07',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
};
const ASSERTIONS = { A: 'start', z: 'end', b: 'boundary', B: 'noBoundary' } as const;

/** Each ASCII letter with all that matches it when case is ignored, the Kelvin sign and ſ too. */
const CASE_GROUPS = Array.from('abcdefghijklmnopqrstuvwxyz', (letter) =>
  Array.from(letter + letter.toUpperCase() + ({ k: '\u212a', s: '\u017f' }[letter] ?? ''), codeOf),
);

const UNSUPPORTED = new Error('the pattern has no exact form');

export const literalPattern = (text: string): Pattern => ({
  kind: 'sequence',
  parts: Array.from(text, (character) => ({
    kind: 'set',
    set: [[codeOf(character), codeOf(character)]],
  })),
});

/** Takes a pattern that RE2 accepts. Undefined if it uses anything that is not listed here. */
export function parseRegex(source: string): Pattern | undefined {
  try {
    return new RegexParser(source).either({ ignoresCase: false, dotMatchesAll: false });
  } catch (error) {
    if (error === UNSUPPORTED) return undefined;
    throw error;
  }
}

interface Flags {
  ignoresCase: boolean;
  dotMatchesAll: boolean;
}

class RegexParser {
  readonly #source: string;
  #at = 0;

  constructor(source: string) {
    this.#source = source;
  }

  #take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#at;
    const match = pattern.exec(this.#source);
    this.#at += match?.[0].length ?? 0;
    return match;
  }

  /** Reads up to the end of the group. A flag that is set inside holds until then. */
  either(inherited: Flags): Pattern {
    const flags = { ...inherited };
    const options: Pattern[][] = [[]];
    while (this.#at < this.#source.length && this.#source[this.#at] !== ')') {
      const setting = this.#take(/\(\?([a-zA-Z-]*)\)/y);
      if (setting) Object.assign(flags, withFlags(flags, setting[1] as string));
      else if (this.#take(/\|/y)) options.push([]);
      else options.at(-1)?.push(this.#repeated(this.#atom(flags)));
    }
    return { kind: 'either', parts: options.map((parts) => ({ kind: 'sequence', parts })) };
  }

  #repeated(part: Pattern): Pattern {
    // Whether it is lazy changes what is captured, and never whether there is a match.
    const found = this.#take(/(?:([*+?])|\{(0|[1-9]\d*)(,(0|[1-9]\d*)?)?\})\??/y);
    if (!found) return part;
    const [, sign, min, comma, max] = found;
    if (sign)
      return { kind: 'repeat', part, min: Number(sign === '+'), max: sign === '?' ? 1 : undefined };
    const upper = comma ? max : min;
    return {
      kind: 'repeat',
      part,
      min: Number(min),
      max: upper === undefined ? undefined : Number(upper),
    };
  }

  #atom(flags: Flags): Pattern {
    const group = this.#take(/\((?:\?P?<\w+>|\?([a-zA-Z-]*):)?/y);
    if (group) {
      const inner = this.either(withFlags(flags, group[1] ?? ''));
      this.#take(/\)/y);
      return inner;
    }
    if (this.#take(/\^/y)) return { kind: 'start' };
    if (this.#take(/\$/y)) return { kind: 'end' };
    const assertion = this.#take(/\\([AzbB])/y)?.[1];
    if (assertion) return { kind: ASSERTIONS[assertion as keyof typeof ASSERTIONS] };
    // A repetition that follows no atom of ours is one that RE2 reads in some other way.
    if (this.#take(/[*+?]|\{\d/y)) throw UNSUPPORTED;
    if (this.#take(/\./y)) {
      return {
        kind: 'set',
        set: flags.dotMatchesAll ? ANY_CHARACTER : complementOf(rangesOf('\n\n')),
      };
    }
    if (this.#take(/\[/y)) return { kind: 'set', set: this.#bracketed(flags) };
    const named = this.#perlClass(flags);
    if (named) return { kind: 'set', set: named };
    const code = this.#character(flags);
    return { kind: 'set', set: folded([[code, code]], flags) };
  }

  #bracketed(flags: Flags): CharacterSet {
    const isNegated = this.#take(/\^/y) !== null;
    const sets: CharacterSet[] = [];
    while (sets.length === 0 || !this.#take(/\]/y)) {
      const posix = this.#take(/\[:(.*?):\]/y)?.[1];
      const named = posix === undefined ? this.#perlClass(flags) : posixClass(posix, flags);
      if (named) sets.push(named);
      else {
        const from = this.#character(flags);
        sets.push(folded([[from, this.#take(/-(?!\])/y) ? this.#character(flags) : from]], flags));
      }
    }
    return isNegated ? complementOf(unionOfSets(...sets)) : unionOfSets(...sets);
  }

  #perlClass(flags: Flags): CharacterSet | undefined {
    const letter = this.#take(/\\([dwsDWS])/y)?.[1];
    if (!letter) return undefined;
    const set = folded(PERL_CLASSES[letter.toLowerCase()] as CharacterSet, flags);
    return letter === letter.toLowerCase() ? set : complementOf(set);
  }

  #character({ ignoresCase }: Flags): number {
    const found = this.#take(
      /\\x([\da-fA-F]{2})|\\x\{([\da-fA-F]+)\}|\\([afnrtv])|\\([ -/:-@[-`{-~])|([^\\])/uy,
    );
    if (!found) throw UNSUPPORTED;
    const [, short, long, control, escaped, plain] = found;
    const hex = short ?? long;
    const code = hex
      ? Number.parseInt(hex, 16)
      : codeOf(CONTROLS[control ?? ''] ?? escaped ?? (plain as string));
    const isSurrogate = code >= 0xd800 && code <= 0xdfff;
    if (code >= LAST_CHARACTER || isSurrogate || (ignoresCase && code > 0x7f)) throw UNSUPPORTED;
    return code;
  }
}

function posixClass(name: string, flags: Flags): CharacterSet {
  const pairs = POSIX_CLASSES.get(name);
  if (!pairs) throw UNSUPPORTED;
  return folded(rangesOf(pairs), flags);
}

function withFlags(flags: Flags, letters: string): Flags {
  if (/[^isU-]/.test(letters)) throw UNSUPPORTED;
  const [on = '', off = ''] = letters.split('-');
  const isSet = (letter: string, before: boolean): boolean =>
    !off.includes(letter) && (before || on.includes(letter));
  return {
    ignoresCase: isSet('i', flags.ignoresCase),
    dotMatchesAll: isSet('s', flags.dotMatchesAll),
  };
}

function folded(set: CharacterSet, { ignoresCase }: Flags): CharacterSet {
  if (!ignoresCase) return set;
  const groups = CASE_GROUPS.filter((group) => group.some((code) => hasCharacter(set, code)));
  return unionOfSets(
    set,
    groups.flat().map((code) => [code, code]),
  );
}
