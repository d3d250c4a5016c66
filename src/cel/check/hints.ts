import type { ParseError } from '@marcbachmann/cel-js';
import { describeOddSpace } from '../../base/pasted-characters.ts';
import { quote, suggest } from '../../base/text.ts';
import type { Span } from '../../model/diagnostic.ts';

type Hints = ReadonlyMap<string, string>;

/** Each key lists the spellings, from other languages, that lead to the same advice. */
export function hints(table: Readonly<Record<string, string>>): Hints {
  return new Map(
    Object.entries(table).flatMap(([words, help]) =>
      words.split(' ').map((word) => [word.toLowerCase(), help] as const),
    ),
  );
}

const TOKEN_HINTS = hints({
  '= === is eq': 'write == to compare',
  '!== <> ne': 'write != for "not equal"',
  'and &': 'write && for "and"',
  'or |': 'write || for "or"',
  not: 'write ! for "not", as in !(x in list)',
  '=> ->': 'a macro takes a name and a test, as in tools.exists(t, t == "x")',
  '?.': 'optional selection is written .? as in metadata.?tier.orValue("free")',
  '??': 'give a default with orValue, as in metadata.?tier.orValue("free")',
  'contains startsWith endsWith matches': 'call it as a method, as in input.contains("text")',
  '=~ ~ like': 'match a pattern with input.matches("pattern")',
  'if then else': 'write test ? one : other',
  '\u201c \u201d \u2018 \u2019 `': 'put strings in straight quotes',
  $: 'name variables directly, as in cost > 1',
  '#': 'a comment starts with //',
});

const VALUE_HINTS = hints({
  'true yes': 'write true',
  'variable vars': 'a Variable is read as variables.NAME',
  'false no': 'write false',
  'null none nil undefined': 'write null, or test for a key with has(map.key)',
});

const TOOL_HINTS = hints({
  'toolName tool_name': 'write tool.name',
  'args arguments toolArgs tool_args tool_input': 'write tool.args',
});

export function variableHint(name: string, known: readonly string[]): string {
  const ofTool = known.includes('tool') && TOOL_HINTS.get(name.toLowerCase());
  if (ofTool) return ofTool;
  const listed = known.length > 0 ? `; the variables are ${known.join(', ')}` : '';
  const otherwise = VALUE_HINTS.get(name.toLowerCase()) ?? `put text in quotes${listed}`;
  return suggest(name, known, otherwise);
}

type Hint = Span & { message: string; help: string };

const FOREIGN_TOKEN = /===|!==|=>|=~|<>|->|\?\.|\?\?|(?<![=!<>])=(?!=)|\b(?:and|or|not)\b(?!\()/gi;
const MISSING: Readonly<Record<string, string>> = {
  RPAREN: 'a ")" or an operator is missing',
  RBRACKET: 'a "]" or a comma is missing',
  RBRACE: 'a "}" or a comma is missing',
  COLON: 'a ":" is missing',
  IDENTIFIER: 'a name must follow the dot; write map["any key"] for other keys',
};

/** Explains the parser's error. `masked` is the source with its strings and comments blanked. */
export function syntaxHint(source: string, masked: string, error: ParseError, span: Span): Hint {
  const { start } = span;
  if (masked.trim() === '') {
    const help = 'write a condition, such as cost > 1.0';
    return { message: 'the expression is empty', help, start: 0, end: source.length };
  }
  if (/^(unterminated|newline)/.test(error.code)) {
    const help = 'close it on the same line, or use triple quotes for several lines';
    return { message: 'a string is not closed', help, start, end: span.end };
  }
  for (const { 0: token, index } of masked.matchAll(FOREIGN_TOKEN)) {
    const isNear = index <= start && masked.slice(index + token.length, start).trim() === '';
    if (isNear) return unexpected(token, index, undefined);
  }
  const missing = MISSING[/^Expected (\w+)/.exec(error.summary)?.[1] ?? ''];
  if (start >= masked.length) {
    const end = masked.trimEnd().length;
    const help = missing ?? 'a value must follow the operator';
    return { message: 'the expression ends too soon', help, start: end - 1, end };
  }
  if (/^(unexpected|expected|reserved)/.test(error.code)) {
    const token =
      span.end - start > 1 ? source.slice(start, span.end) : [...source.slice(start)][0];
    const isReserved = error.code.startsWith('reserved');
    return unexpected(token ?? '', start, isReserved ? 'this word is reserved in CEL' : missing);
  }
  if (error.summary === 'invalid variable argument') {
    const message = 'the first argument of cel.bind() must be a name';
    return { message, help: 'write cel.bind(name, value, result)', start, end: span.end };
  }
  const help = /has/.test(error.summary)
    ? 'write has(map.key), or "key" in map'
    : /number|integer|exponent/.test(error.code)
      ? 'write a number such as 12, 0.5 or 1e6'
      : 'a macro takes a name and a test, as in tools.exists(t, t == "x")';
  return { message: error.summary, help, start, end: span.end };
}

function unexpected(token: string, start: number, otherwise: string | undefined): Hint {
  const place = { start, end: start + token.length };
  const space = describeOddSpace(token);
  if (space) {
    const help = 'replace it with a plain space, or remove it';
    return { message: `the expression holds ${space}`, help, ...place };
  }
  const help =
    TOKEN_HINTS.get(token.toLowerCase()) ??
    otherwise ??
    'check for a missing operator, value or bracket before it';
  return { message: `unexpected ${quote(token)}`, help, ...place };
}
