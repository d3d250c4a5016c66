import type { LiquidError, Template } from 'liquidjs';
import { isObject, type Path } from '../../../base/json.ts';
import { formatCount, quote, suggest } from '../../../base/text.ts';
import type { Problem, Span } from '../../diagnostic.ts';
import { LIMITS } from '../../limits.ts';
import { causeOf, dialect, FILTERS, isTemplate, TAGS } from './dialect.ts';

/** It fits the compiler's `report`. */
export interface LiquidProblem extends Problem {
  readonly path: Path;
  readonly span?: Span;
}

type TextProblem = Omit<LiquidProblem, 'path'>;

/** Checks every string in a JSON value that lies at `path`. `roots` are the variables it may use. */
export function checkLiquid(value: unknown, roots: readonly string[], path: Path): LiquidProblem[] {
  if (typeof value === 'string') {
    return isTemplate(value) ? checkText(value, roots).map((found) => ({ ...found, path })) : [];
  }
  if (Array.isArray(value))
    return value.flatMap((item, at) => checkLiquid(item, roots, [...path, at]));
  if (!isObject(value)) return [];
  return Object.entries(value).flatMap(([key, item]) => checkLiquid(item, roots, [...path, key]));
}

function checkText(text: string, roots: readonly string[]): TextProblem[] {
  if (text.length > LIMITS.templateCharacters) {
    const most = formatCount(LIMITS.templateCharacters);
    const message = `the template is longer than the limit of ${most} characters`;
    return [{ code: 'limit-exceeded', message, help: 'shorten it' }];
  }
  try {
    return unknownVariables(text, dialect().liquid.parse(text), roots);
  } catch (error) {
    return [syntaxProblem(text, error)];
  }
}

function unknownVariables(
  text: string,
  parts: Template[],
  roots: readonly string[],
): TextProblem[] {
  const { globals } = dialect().library.analyzeSync(parts, { partials: false });
  const lines = text.split('\n');
  return Object.entries(globals)
    .filter(([name]) => !roots.includes(name))
    .map(([name, [first]]) => {
      const { row = 1, col = 1 } = first?.location ?? {};
      const start = lines.slice(0, row - 1).reduce((sum, line) => sum + line.length + 1, col - 1);
      return {
        code: 'unknown-variable',
        message: `unknown variable ${quote(name)}`,
        help: suggest(name, roots, `a template here sees ${roots.join(', ')}`),
        span: { start, end: start + name.length },
      };
    });
}

function syntaxProblem(text: string, error: unknown): TextProblem {
  const cause = causeOf(error);
  const { begin = 0, end = text.length } = (error as Partial<LiquidError>).token ?? {};
  const span = { start: begin, end };
  const filter = /^undefined filter: (.+)/.exec(cause)?.[1];
  if (filter) {
    const start = Math.max(begin, text.indexOf(filter, text.indexOf('|', begin)));
    return {
      code: 'unknown-function',
      message: `unknown filter ${quote(filter)}`,
      help: suggest(filter, FILTERS, 'docs/notifications/templates.md lists the filters'),
      span: { start, end: start + filter.length },
    };
  }
  const tag = /^tag "(.+)" not found/.exec(cause)?.[1];
  if (tag) {
    const help = suggest(tag, TAGS, `the tags are ${TAGS.join(', ')}; none reads a file`);
    return { code: 'template-syntax', message: `unknown tag ${quote(tag)}`, help, span };
  }
  const help = 'close each {{ }} and {% %}, and end each block, as in {% if x %}…{% endif %}';
  return { code: 'template-syntax', message: cause.slice(0, 200), help, span };
}
