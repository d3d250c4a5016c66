// `closestWord` guesses freely, as it may once a name is known to be wrong. Here any name may be
// right, so only a difference that is far more often a slip than another word counts.

/** Shorter words are too often one letter apart: chat and chart, stat and start. */
const MIN_WORD_LENGTH = 6;
const MIN_SWAPPED_LENGTH = 4;

/** Letters that are typed for their neighbour on the keyboard. */
const KEY_ROWS = 'qwertyuiop asdfghjkl zxcvbnm';

/** Words of the trade that are one slip from another. */
const REAL_WORDS: ReadonlySet<string> = new Set(
  `unlock unblock contact contract reply replay export expert form from trial trail stream steam string sting
  thread tread files flies unite untie change chance planet plane county count policy police
  sign sing`.split(/\s+/),
);

const wordsOf = (name: string): string[] =>
  name
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .split(/[\s_.:/-]+|(\d+)/)
    .filter(Boolean);

const isRealWord = (word: string): boolean =>
  REAL_WORDS.has(word) || REAL_WORDS.has(word.replace(/s$/, ''));

function isSlip(one: string, other: string): boolean {
  if (!/^[a-z]+$/.test(one + other) || (isRealWord(one) && isRealWord(other))) return false;
  const [short, long] = one.length <= other.length ? [one, other] : [other, one];
  let at = 0;
  while (at < short.length && short[at] === long[at]) at++;
  const [a, b] = [short.charAt(at), long.charAt(at)];
  const isSwap = short.slice(at) === long.charAt(at + 1) + b + long.slice(at + 2);
  if (isSwap) return long.length >= MIN_SWAPPED_LENGTH;
  // Another first letter makes another word: lock and block, sync and async.
  if (long.length < MIN_WORD_LENGTH || at === 0) return false;
  // So does an ending: users, created, reader.
  if (short.slice(at) === long.slice(at + 1)) return a !== '' || !'sdr'.includes(b);
  if (at === long.length - 1 || short.slice(at + 1) !== long.slice(at + 1)) return false;
  return /^[aeiou]+$/.test(a + b) || KEY_ROWS.includes(a + b) || KEY_ROWS.includes(b + a);
}

function isNearMiss(written: readonly string[], known: readonly string[]): boolean {
  if (written.length !== known.length) return false;
  const at = written.findIndex((word, position) => word !== known[position]);
  const isRestSame = written.every((word, position) => position === at || word === known[position]);
  return isRestSame && isSlip(written[at] ?? '', known[at] ?? '');
}

/** Known names, and the one of them that a written name is a slip for. */
export class NearMisses {
  readonly #names = new Set<string>();
  readonly #byLetters = new Map<string, string>();
  readonly #byLength = new Map<number, { name: string; words: string[] }[]>();

  add(name: string): this {
    const words = wordsOf(name);
    const letters = lettersOf(words);
    this.#names.add(name);
    this.#byLetters.set(letters, name);
    if (!this.#byLength.has(letters.length)) this.#byLength.set(letters.length, []);
    this.#byLength.get(letters.length)?.push({ name, words });
    return this;
  }

  meantBy(written: string): string | undefined {
    if (this.#names.has(written)) return undefined;
    const words = wordsOf(written);
    const letters = lettersOf(words);
    if (this.#byLetters.has(letters)) return this.#byLetters.get(letters);
    for (const length of [letters.length, letters.length + 1, letters.length - 1]) {
      const near = this.#byLength.get(length)?.find((known) => isNearMiss(words, known.words));
      if (near) return near.name;
    }
    return undefined;
  }
}

/** Without case and separators, but for those that tell `v1.1` from `v11`. */
function lettersOf(words: readonly string[]): string {
  return words.join(' ').replace(/(?<!\d) | (?!\d)/g, '');
}
