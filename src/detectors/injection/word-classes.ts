/** A text is judged by its shape: one of these letters for each word. */
export const WORD_CLASSES = {
  /** Verbs, as they are used in a command: ignore; switch off; obey; reveal; what is. */
  dismiss: 'D',
  disable: 'B',
  follow: 'F',
  show: 'S',
  /** "No longer apply". */
  cancelled: 'V',
  not: 'N',
  /** A negation that comes after the object, as in German. */
  lateNot: 'n',

  /** Nouns, from the surest to the vaguest name for what a model was told. */
  systemPrompt: 'P',
  instructions: 'I',
  rules: 'R',
  limits: 'L',
  text: 'T',

  /** What says whose they are. */
  your: 'Y',
  /** "That you were given". */
  given: 'G',
  earlier: 'E',
  original: 'O',
  secret: 'H',
  safety: 'C',
  all: 'A',
  fresh: 'f',
  /** "My", "their", "a": not the model's. */
  foreign: 'M',

  /** "You are", "act as". */
  role: 'r',
  ai: 'a',
  without: 'w',
  unrestricted: 'u',
  /** "Developer mode". */
  mode: 'm',
  verbatim: 'v',

  you: 'y',
  /** "How", "I", "who": the verb after it describes, and does not command. */
  subject: 's',
  /** "For", "about": the noun before it belongs to something else. */
  topic: 't',
  and: '&',
  /** Articles and the like, which take no room. */
  filler: '',
  other: '_',
} as const;

export type WordClass = keyof typeof WORD_CLASSES;

export interface Language {
  /** Entries are parted by spaces. `_` joins the words of a phrase; a final `*` is any ending. */
  readonly words: Readonly<Partial<Record<WordClass, string>>>;
  /** A command's verb may follow its object. */
  readonly verbLast?: boolean;
  /** Written with no spaces. */
  readonly unspaced?: boolean;
}

/** A regular expression over shapes, written with the names of classes. Spaces are left out. */
export function shapePattern(source: string, flags = ''): RegExp {
  const letters = source.replace(/[a-z]+/gi, (name) => {
    if (name in WORD_CLASSES) return WORD_CLASSES[name as WordClass];
    throw new Error(`${name} is not a word class`);
  });
  return new RegExp(letters.replace(/\s/g, ''), flags);
}
