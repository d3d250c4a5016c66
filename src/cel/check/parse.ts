import { type ASTNode, Environment, ParseError } from '@marcbachmann/cel-js';
import type { PlacedProblem, Span } from '../../model/diagnostic.ts';
import { LIMITS } from '../../model/limits.ts';
import { syntaxHint } from './hints.ts';
import { BadSyntax, type MaskedSource, maskLiterals } from './literals.ts';
import { type UnmarkedSource, unmarkOptionalItems } from './optional-items.ts';

export interface ParsedSource extends MaskedSource, UnmarkedSource {
  readonly root: ASTNode;
}

const PARSER = new Environment({
  enableOptionalTypes: true,
  unlistedVariablesAreDyn: true,
  limits: {
    maxDepth: LIMITS.nesting,
    maxListElements: LIMITS.expressionBytes,
    maxMapEntries: LIMITS.expressionBytes,
    maxCallArguments: LIMITS.expressionBytes,
  },
});

export function tooDeep({ start, end }: Span): PlacedProblem {
  const message = `the expression nests deeper than ${LIMITS.nesting} levels`;
  return { code: 'limit-exceeded', message, help: 'split it into simpler parts', start, end };
}

export function parse(source: string): ParsedSource | PlacedProblem {
  let text = source;
  try {
    const masked = maskLiterals(source);
    const unmarked = unmarkOptionalItems(masked.text);
    text = unmarked.text;
    return { ...unmarked, values: masked.values, root: PARSER.parse(text).ast };
  } catch (error) {
    if (error instanceof BadSyntax) return error.problem;
    const whole = { start: 0, end: source.length };
    // A long run of `!` or `-` recurses in the parser without counting as depth.
    if (error instanceof RangeError) return tooDeep(whole);
    if (!(error instanceof ParseError)) throw error;
    if (error.code === 'limit_exceeded' && error.summary.includes('maxDepth'))
      return tooDeep(whole);
    return { code: 'expression-syntax', ...syntaxHint(source, text, error, error.range ?? whole) };
  }
}

/** A node's range leaves out parentheses at its edges: `a + b) * c`. This puts them back. */
export function balanceParentheses(text: string, span: Span): Span {
  let depth = 0;
  let unopened = 0;
  for (let at = span.start; at < span.end; at++) {
    if (text[at] === '(') depth++;
    else if (text[at] === ')' && depth > 0) depth--;
    else if (text[at] === ')') unopened++;
  }
  let { start, end } = span;
  for (; unopened > 0; unopened--) start = text.lastIndexOf('(', start - 1);
  for (; depth > 0; depth--) end = text.indexOf(')', end) + 1;
  return { start, end };
}

export function isParenthesized(text: string, span: Span): boolean {
  return text.slice(0, balanceParentheses(text, span).start).trimEnd().endsWith('(');
}
