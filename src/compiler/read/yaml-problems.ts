import type { YAMLError } from 'yaml';
import { formatBytes, formatCount, quote } from '../../base/text.ts';
import type { PlacedProblem, Span } from '../../model/diagnostic.ts';
import { LIMITS } from '../../model/limits.ts';

const QUOTE_IT = "put the whole value in single quotes: '...'";

const TYPE_TAG = /^!(?:!|<tag:yaml\.org,2002:)(?:(?:omap|set|pairs|binary|timestamp)>?$|\w+\/)/;

const PAST_LIMIT = {
  nesting: [
    `this is nested deeper than the limit of ${LIMITS.nesting} levels`,
    'flatten the structure',
  ],
  aliases: [
    `aliases expand to more than the limit of ${formatBytes(LIMITS.aliasedBytes)}`,
    'use fewer aliases, or split the file',
  ],
  tokens: [
    `the YAML document has more than the limit of ${formatCount(LIMITS.documentTokens)} tokens`,
    'split it with --- or into several files; a JSON file is one YAML document',
  ],
} as const;

/** Thrown to stop reading a file that is past a limit. */
export class LimitReached extends Error {
  readonly problem: PlacedProblem;

  constructor(limit: keyof typeof PAST_LIMIT, at: number) {
    const [message, help] = PAST_LIMIT[limit];
    super(message);
    this.problem = { code: 'limit-exceeded', message, help, start: at, end: at + 1 };
  }
}

export function swallowedTag(tag: string, start: number): PlacedProblem {
  if (TYPE_TAG.test(tag)) {
    const message = `the YAML tag ${quote(tag)} names a type that JSON does not have`;
    const help = 'remove the tag, and write a text, a list or a map';
    return { code: 'invalid-value', message, help, start, end: start + tag.length };
  }
  const message = `YAML reads ${quote(tag)} as a tag, not as part of the value`;
  return { code: 'needs-quotes', message, help: QUOTE_IT, start, end: start + tag.length };
}

export function unknownAlias(name: string, span: Span): PlacedProblem {
  return {
    code: 'needs-quotes',
    message: `YAML reads ${quote(`*${name}`)} as an alias, but no such anchor comes before it`,
    help: `put a pattern in quotes: "*${name}"; an anchor reaches only to the next ---`,
    ...span,
  };
}

/** Restates an error of the YAML parser, most of which come from an unquoted expression. */
export function syntaxProblem(error: YAMLError, text: string): PlacedProblem {
  const span = { start: error.pos[0], end: error.pos[1] };
  const detail = `${error.message[0]?.toLowerCase()}${error.message.slice(1)}`.split('\n')[0] ?? '';
  const needsQuotes = (message: string): PlacedProblem => ({
    code: 'needs-quotes',
    message,
    help: QUOTE_IT,
    ...span,
  });
  const invalid = (help: string): PlacedProblem => ({
    code: 'yaml-syntax',
    message: detail.slice(0, 200),
    help,
    ...span,
  });

  switch (error.code) {
    case 'BLOCK_AS_IMPLICIT_KEY':
    case 'BLOCK_IN_FLOW':
      // The same error comes from a following line that is indented too far.
      return /^[^\n]*:\s/.test(text.slice(span.start, span.start + LIMITS.expressionBytes))
        ? needsQuotes('YAML reads ": " in an unquoted value as the start of a map')
        : invalid('check the indentation of the next line');
    case 'BAD_SCALAR_START':
      return needsQuotes(detail);
    case 'BAD_ALIAS':
      return text[span.start] === '*' ? unknownAlias('', span) : needsQuotes(detail);
    case 'TAB_AS_INDENT':
      return invalid('indent with spaces');
    case 'BAD_DQ_ESCAPE':
      return invalid("use single quotes, in which a backslash is plain text: '\\d+'");
    default:
      return invalid(
        `check the indentation and brackets; for an expression or a text, ${QUOTE_IT}`,
      );
  }
}

/** Warns where ` #` after an unquoted value looks like part of it, not like a comment. */
export function cutByComment(value: string, end: number, text: string): PlacedProblem | undefined {
  if (text[end] !== ' ' && text[end] !== '\t') return undefined;
  const comment = /^[ \t]+(#[^\n]*)/.exec(text.slice(end, end + LIMITS.expressionBytes));
  if (!comment?.[1]) return undefined;
  const outsideStrings = value.replace(/"(\\.|[^"\\])*"|'(\\.|[^'\\])*'/g, '');
  const openQuote = /"|(?<!\w{2})'/.exec(outsideStrings)?.[0];
  const closesQuote = openQuote !== undefined && comment[1].includes(openQuote);
  const continuesText =
    /^ #[^\s#]/.test(comment[0]) && (/\s/.test(value) || /^#\d/.test(comment[1]));
  if (!closesQuote && !continuesText) return undefined;
  const start = end + comment[0].length - comment[1].length;
  return {
    code: 'cut-by-comment',
    message: 'YAML reads " #" as the start of a comment, and drops the rest of the value',
    help: `${QUOTE_IT}; if it is a comment, put two spaces before the #`,
    start,
    end: end + comment[0].length,
  };
}
