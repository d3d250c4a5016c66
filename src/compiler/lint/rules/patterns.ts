import { isObject, type Path } from '../../../base/json.ts';
import { LIMITS } from '../../../model/limits.ts';
import type { DocumentKind } from '../../../model/schema/documents.ts';
import type { InputDocument } from '../../finding.ts';
import type { LintProject } from '../project.ts';
import { type Constant, constantsOf, dataConstant, spotOfConstant } from '../terms/constants.ts';
import { type Field, holdsNames, textFieldsOf } from '../terms/fields.ts';
import { literalAt } from '../terms/spots.ts';
import { isBehindItemTest, isStructured, type Term } from '../terms/term.ts';
import { findMistake, type PatternMistake, type PatternSubject } from './pattern-mistakes.ts';
import { subschemasOf } from './written-schemas.ts';

/** The pattern is the second argument of each. */
export const PATTERN_FUNCTIONS: ReadonlySet<string> = new Set([
  'matches',
  'regex.extract',
  'regex.extractAll',
  'regex.replace',
]);

const code = 'suspicious-pattern';

function subjectOf(fields: readonly Field[]): PatternSubject {
  const isPath = (field: Field): boolean =>
    /path|ur[il]|file|dir|folder|route|endpoint|link|referer/i.test(field.join('.'));
  if (fields.some(isPath)) return 'path';
  return fields.some(holdsNames) ? 'name' : 'text';
}

export function checkPatternUse(term: Term, project: LintProject): void {
  if (!PATTERN_FUNCTIONS.has(term.operator)) return;
  const [text, pattern, replacement] = term.args as [Term, Term, Term?];
  if (!('value' in pattern.node) && isBehindItemTest(term)) return;
  const subject = subjectOf(textFieldsOf(text));
  for (const constant of project.unseen(`pattern ${subject}`, constantsOf(pattern))) {
    checkPattern(constant, subject, project);
  }
  for (const constant of replacement ? constantsOf(replacement) : []) {
    const hasGroup = constantsOf(pattern).some(({ value }) => /(?<!\\)\((?!\?)/.test(`${value}`));
    const corrected = String(constant.value).replace(/\$(\d)(?![\d.,]\d|\d)|\$\{(\d)\}/g, '\\$1$2');
    if (!hasGroup || corrected === String(constant.value)) continue;
    const spot = spotOfConstant(constant);
    const message = 'a replacement names a group with a backslash, so $1 is plain text';
    project.report(spot, { code, message, help: `write ${literalAt(spot, corrected)}` });
  }
}

/** The patterns that stand outside conditions. */
export function checkPatternFields(
  kind: DocumentKind,
  input: InputDocument,
  project: LintProject,
): void {
  if (input.running || !isObject(input.value)) return;
  const { check, schema, alerts } = input.value;
  const checkAt = (value: unknown, path: Path, subject: PatternSubject): void =>
    checkPattern(dataConstant(value, { input, path }), subject, project);
  if (kind === 'Policy' && isObject(check) && Array.isArray(check.patterns)) {
    for (const [at, one] of check.patterns.entries())
      checkAt(one, ['check', 'patterns', at], 'text');
  } else if (kind === 'Schema') {
    for (const [{ pattern }, path] of subschemasOf(schema, ['schema'])) {
      checkAt(pattern, [...path, 'pattern'], subjectOf([path.map(String)]));
    }
  } else if (kind === 'Settings' && isObject(alerts)) {
    const tunings = Object.entries(alerts.environments ?? {}).map(
      ([name, tuning]): [Path, unknown] => [['alerts', 'environments', name], tuning],
    );
    for (const [path, tuning] of [[['alerts'], alerts] as const, ...tunings]) {
      const { normalizers = [] } = tuning as { normalizers?: { pattern: string }[] };
      // Normalizers often take the ids out of paths.
      for (const [at, { pattern }] of normalizers.entries())
        checkAt(pattern, [...path, 'normalizers', at, 'pattern'], 'path');
    }
  }
}

function checkPattern(constant: Constant, subject: PatternSubject, project: LintProject): void {
  const { value: pattern } = constant;
  if (typeof pattern !== 'string' || pattern.length > LIMITS.expressionBytes) return;
  if (/^[\w .@-]*$/.test(pattern)) return;
  const ofQuoting = quotingMistake(pattern, constant);
  const mistake = findMistake(ofQuoting?.corrected ?? pattern, subject) ?? ofQuoting;
  if (!mistake) return;
  const spot = spotOfConstant(constant);
  if (pattern.includes('\b') && /\\(?:x08|010|u0008)/.test(spot.text ?? '')) return;
  project.report(spot, {
    code,
    message: `the pattern does not match what it seems to: ${(ofQuoting ?? mistake).cause}`,
    help: `write ${literalAt(spot, mistake.corrected)}`,
  });
}

/** What shows only in the way that a pattern is written in its file. */
function quotingMistake(pattern: string, constant: Constant): PatternMistake | undefined {
  const { source } = constant;
  if ('node' in source && !(source.parent && isStructured(source.parent))) {
    const condition = source.site.placed.condition.source;
    if (!pattern.includes('?') || !JSON.stringify(condition).includes('\\?')) return undefined;
    return lostEscape(spotOfConstant(constant).text ?? '');
  }
  if (!/\n|\| | \|/.test(pattern)) return undefined;
  const { input, path } = spotOfConstant(constant);
  // A document that is in no file was most likely read from one.
  const written = input.sourceOf?.(path) ?? (pattern.endsWith('\n') ? '|' : '');
  if (/^[|>]/.test(written) && pattern.includes('\n')) {
    const corrected = pattern.replace(/\s*\n\s*/g, '');
    const joined = written[0] === '>' ? corrected.replace(/ *\| */g, '|') : corrected;
    return { cause: 'the line breaks of a YAML block are part of it', corrected: joined };
  }
  if (!/\| *\n\s*\S|\S\s*\n *\|/.test(written.replace(/^[|>].*/, ''))) return undefined;
  const corrected = pattern.replace(/ *\| */g, '|');
  return { cause: 'YAML joins its lines with spaces, which are part of it', corrected };
}

/** `\?` is one of CEL's own escapes, and gives a bare `?`. */
function lostEscape(literal: string): PatternMistake | undefined {
  const body = /^(["'])(?!\1)((?:\\[\\?"']|[^\\])*)\1$/.exec(literal)?.[2] ?? '';
  if (!body.replaceAll('\\\\', '').includes('\\?')) return undefined;
  const cause = 'CEL reads \\? as a bare ?, which makes what is before it optional';
  return { cause, corrected: body.replace(/\\([\\"'])/g, '$1') };
}
