// What git, a patch, a template engine, a terminal or a failed download leaves in a file.

import type { PlacedProblem, Problem, Span } from '../../model/diagnostic.ts';

type Sign = readonly [pattern: RegExp, problem: Problem];

const CONFLICT: Problem = {
  code: 'merge-conflict',
  message: 'this is a marker of an unresolved merge conflict',
  help: 'keep the lines that you want, and remove the <<<<<<<, ======= and >>>>>>> lines',
};

const pasted = (message: string, help: string): Problem => ({ code: 'pasted-text', message, help });

const TEMPLATE = pasted(
  'this is an unrendered template tag, as of Helm or Jinja, not YAML',
  'render the file first; if the braces are meant as text or as Liquid, put the value in quotes',
);

const lineStarting = (...patterns: RegExp[]): RegExp =>
  new RegExp(`^(?:${patterns.map(({ source }) => source).join('|')})`, 'm');

/** Lines that are not indented, and so are in no text of several lines. No document has one. */
const NOT_YAML: readonly Sign[] = [
  [lineStarting(/([<>|])\1{6}(?= |$)/, /={7}$/), CONFLICT],
  [
    /^version https:\/\/git-lfs\.\S+/,
    pasted(
      'this is a Git LFS pointer, not the content of the file',
      'run git lfs pull, or set lfs: true on the checkout step',
    ),
  ],
  [
    /^\s*(?:<(?:!doctype|!--|\?xml|html|head|body)|[45]\d\d: [a-z ]+\n?$)/i,
    pasted('this is an HTML page or a server error, not YAML', 'download the raw file again'),
  ],
  [
    lineStarting(
      /diff (?:--git|-\w+) /,
      /--- a\//,
      /\+\+\+ \S/,
      /@@ -\d[\d,]* \+\d[\d,]* @@/,
      /\+(?=[ -]*[A-Za-z]\w*:(?: |$)| +- )/,
      /-(?=[A-Za-z]\w*:(?: |$))/,
    ),
    pasted(
      'this is a line of a diff or patch, not YAML',
      'apply the patch with git apply, or remove its headers, its - lines and each leading +',
    ),
  ],
  [lineStarting(/\{[{%]/), TEMPLATE],
  [
    lineStarting(
      /[$%\u276f] (?=\S)/,
      /\[?[\w.-]+@[\w.-]+[: ][^\n$#%]{0,200}[$#%](?= |$)/,
      /PS [A-Z]:\\[^\n>]{0,200}>/,
      /[a-z][\w-]* [^\n:<]{0,200}<<-? ?['"]?\w+['"]?/,
      /EO[FLT]$/,
    ),
    pasted(
      'this is a shell prompt or a line of a heredoc, not YAML',
      'remove the commands, and keep only the documents',
    ),
  ],
];

const INDENTED_CONFLICT = /(?<![^\s])(?:<{7}|>{7})(?= \S|$)(?<=^[ \t]+.{7})/m;

/** These can be in a text, where YAML takes them as they are. */
const IN_TEXT: readonly Sign[] = [
  [INDENTED_CONFLICT, { ...CONFLICT, code: 'marker-in-text' }],
  [
    /\{\{-? *\$?\.(?:Values|Release|Chart)\b(?<!(?:^|\s)#.{0,500})/m,
    {
      code: 'marker-in-text',
      message: 'this is an unrendered Helm template tag, which is taken as plain text',
      help: 'render the file first, or write the value in its place',
    },
  ],
];

function firstSign(signs: readonly Sign[], text: string, offset = 0): PlacedProblem | undefined {
  for (const [pattern, problem] of signs) {
    const found = pattern.exec(text);
    if (!found) continue;
    const end = offset + found.index + found[0].length;
    return { ...problem, start: end - found[0].trimStart().length, end };
  }
  return undefined;
}

/** An error means that the file is not worth reading. Of a warning, it may still compile. */
export function findLeftover(text: string): PlacedProblem | undefined {
  return firstSign(NOT_YAML, text) ?? firstSign(IN_TEXT, text);
}

const CAUSES: readonly Sign[] = [
  [INDENTED_CONFLICT, CONFLICT],
  [/\{[{%](?<=^[ -]*(?:[\w.-]+: +\[?)?..)/m, TEMPLATE],
];

/** An indented marker or tag on the lines of a document's first error. */
export function leftoverCause(errors: readonly Span[], text: string): PlacedProblem | undefined {
  if (errors.length === 0) return undefined;
  const first = errors.reduce((a, b) => (b.start < a.start ? b : a));
  const from = text.lastIndexOf('\n', first.start - 1) + 1;
  const to = text.indexOf('\n', first.end);
  return firstSign(CAUSES, text.slice(from, to < 0 ? undefined : to), from);
}
