// Works out from a regular expression's source which characters its matches can start with. It errs
// towards more: assertions are left out, and case is ignored.

export const START_LENGTH = 3;
export const SYMBOL_BITS = 5;
const [DIGIT, SPACE, DASH, JOINT, OTHER, RARE] = [26, 27, 28, 29, 30, 31];

function symbolOf(character: string): number {
  if (/[a-z]/i.test(character)) return character.toLowerCase().charCodeAt(0) - 97;
  if (/\d/.test(character)) return DIGIT;
  // Escapes and addresses start with these, which would be lost among quotes and brackets.
  if (/[\\%/]/.test(character)) return RARE;
  return { ' ': SPACE, '-': DASH, _: JOINT, '.': JOINT }[character] ?? OTHER;
}

const ASCII = Array.from({ length: 128 }, (_, code) => String.fromCharCode(code));
/** Characters in 32 groups, by their code. */
export const SYMBOLS = new Uint8Array(0x10000).fill(RARE);
SYMBOLS.set(ASCII.map(symbolOf));

/** For each of the first characters, a bit for each symbol that it can be. A match may end sooner. */
export type Start = readonly number[];
/** What a part of a pattern makes of the starts before it. */
type Part = (starts: readonly Start[]) => readonly Start[];

const TOKEN =
  /(\((?:\?:|\?<?[=!])?)|([|)])|(\\[bB]|[$^])|(\[(?:\\.|[^\]\\])*\]|\\x..|\\u....|\\[^1-9kc]|[^\\?*+{])/y;
const QUANTIFIER = /(?:([?*+])|\{(\d+)(,)?(\d*)\})\??/y;
const MAY_PASS_ASCII = /^\.$|^\[\^|\\[sSWDux]|[^ -~]/;

const symbolsByAtom = new Map<string, number>();

function symbolsOf(atom: string): number {
  let bits = symbolsByAtom.get(atom);
  if (bits !== undefined) return bits;
  const pattern = new RegExp(atom);
  bits = MAY_PASS_ASCII.test(atom) ? 1 << RARE : 0;
  for (const [code, one] of ASCII.entries())
    if (pattern.test(one)) bits |= 1 << (SYMBOLS[code] as number);
  symbolsByAtom.set(atom, bits);
  return bits;
}

const isOpen = ({ length }: Start): boolean => length < START_LENGTH;
const unique = (starts: readonly Start[]): Start[] => [
  ...new Map(starts.map((one) => [one.join(), one])).values(),
];

/** Starts that are complete pass by. */
function extend(starts: readonly Start[], part: Part): readonly Start[] {
  const open = starts.filter(isOpen);
  return open.length === 0 ? starts : [...starts.filter((one) => !isOpen(one)), ...part(open)];
}

function repeated(part: Part, min: number, max: number): Part {
  return (before) => {
    let starts = before;
    const all = min === 0 ? [...before] : [];
    const most = Math.min(max, START_LENGTH);
    for (let count = 1; count <= most; count++) {
      starts = extend(starts, part);
      if (count >= min || count === most) all.push(...starts);
    }
    return unique(all);
  };
}

/** Throws for what it does not know, such as a back reference or the `u` flag. */
export function startsOf({ source, unicode }: RegExp): readonly Start[] {
  let at = 0;
  const read = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const match = pattern.exec(source);
    at += match?.[0].length ?? 0;
    return match;
  };
  const readGroup = (): Part => {
    const alternatives: Part[][] = [[]];
    while (at < source.length) {
      const token = read(TOKEN);
      if (!token || unicode) throw new Error(`cannot tell how /${source}/ starts`);
      const [, opening, sign, , atom] = token;
      if (sign === ')') break;
      if (sign) alternatives.push([]);
      const group = opening === undefined ? undefined : readGroup();
      const single: Part | undefined =
        atom === undefined ? group : (starts) => starts.map((one) => [...one, symbolsOf(atom)]);
      if (!single || /[=!]/.test(opening ?? '')) continue;
      const [quantifier, mark, min, comma, max] = read(QUANTIFIER) ?? [];
      const least = mark ? Number(mark === '+') : Number(min);
      const most = mark === '?' ? 1 : mark || comma ? Number(max || Infinity) : least;
      alternatives.at(-1)?.push(quantifier ? repeated(single, least, most) : single);
    }
    return (starts) => unique(alternatives.flatMap((parts) => parts.reduce(extend, starts)));
  };
  return readGroup()([[]]);
}
