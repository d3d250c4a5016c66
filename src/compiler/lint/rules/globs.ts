import { quote } from '../../../base/text.ts';
import type { CompiledPolicy } from '../../../model/snapshot/snapshot.ts';
import type { Declared } from '../../finding.ts';
import type { LintProject } from '../project.ts';
import { soughtIn, spotOfConstant } from '../terms/constants.ts';
import { describeField, type Field, holdsNames, textFieldsOf } from '../terms/fields.ts';
import { celString, literalAt, typedAt } from '../terms/spots.ts';
import { isBehindItemTest, type Term } from '../terms/term.ts';
import { globToPattern } from './pattern-mistakes.ts';

function matchingTest(field: Field, glob: string): string {
  const isList = field[0] === 'tools';
  const subject = isList ? 't' : describeField(field);
  const [, before, literal, after] = /^(\*?)([^*?]+)(\*?)$/.exec(glob) ?? [];
  const method = before ? (after ? 'contains' : 'endsWith') : 'startsWith';
  const test = literal
    ? `${subject}.${method}(${celString(literal)})`
    : `${subject}.matches(${celString(`^${globToPattern(glob)}$`)})`;
  return isList ? `tools.exists(t, ${test})` : test;
}

/** A glob that is compared as plain text with a name. */
export function checkGlobs(term: Term, project: LintProject): void {
  for (const [subject, constants] of soughtIn(term)) {
    if (constants.length === 0) continue;
    const fields = textFieldsOf(subject);
    const named = fields.find(holdsNames);
    const field = named ?? (term.operator === 'endsWith' ? fields[0] : undefined);
    if (!field) continue;
    const isPlain = term.args.every(({ operator }) => operator !== 'local');
    if (!isPlain && isBehindItemTest(term)) continue;
    for (const constant of project.unseen(named ? 'glob' : 'suffix', constants)) {
      const { value } = constant;
      if (typeof value !== 'string' || !value.includes('*')) continue;
      // A lone star may be a caller's own word for "all".
      if (named ? value === '*' && field[0] !== 'tool' : !/^\*\.\w+$/.test(value)) continue;
      const spot = spotOfConstant(constant);
      const otherwise =
        field[0]?.startsWith('tool') && named ? ', or use a tools check, which takes globs' : '';
      project.report(spot, {
        code: 'constant-condition',
        message: `the * in ${quote(value)} is compared as plain text, so this never matches`,
        help: `test ${typedAt(spot, matchingTest(field, value))}${otherwise}`,
      });
    }
  }
}

const REGEX_SIGNS = /^\^|\$$|\\|\||\[.+\]|\{.+,.+\}|^\.\*|[_-]\.\*|\.\+/;
const ALTERNATIVES = /\((?:\?:)?([^()]*)\)|\{([^{}]*)\}/;

/** The globs that a simple regular expression, or a shell's `{a,b}`, stands for. */
function toGlobs(pattern: string): string[] {
  const [group, inParentheses, inBraces] = ALTERNATIVES.exec(pattern) ?? [];
  const options = inParentheses?.split('|') ?? inBraces?.split(',');
  const wholes = group ? options?.map((one) => pattern.replace(group, () => one)) : undefined;
  return (wholes ?? pattern.split('|')).map((one) =>
    one
      .replace(/^\^|\$$/g, '')
      .replace(inBraces ? /$^/ : /(?<!\\)(?:\.|\\[wS])[*+]/g, '*')
      .replace(/\\(?=\W)/g, ''),
  );
}

/** A regular expression where a `tools` check takes a glob. */
export function checkToolGlobs(
  { compiled, input }: Declared<CompiledPolicy>,
  project: LintProject,
): void {
  const { check } = compiled;
  if (check?.type !== 'tools') return;
  for (const list of ['allow', 'deny'] as const) {
    for (const [at, glob] of (check[list] ?? []).entries()) {
      if (!REGEX_SIGNS.test(glob)) continue;
      const [spot, globs] = [{ input, path: ['check', list, at] }, toGlobs(glob)];
      project.report(spot, {
        code: 'suspicious-pattern',
        message: `${quote(glob)} is read as a glob, in which only * and ? are special`,
        help: globs.some((one) => REGEX_SIGNS.test(one))
          ? `use * and ?, or test tools.exists(t, t.matches(${celString(glob)})) in a condition`
          : `write ${globs.map((one) => literalAt(spot, one)).join(', ')}`,
      });
    }
  }
}
