// A lowered expression has no offsets. They are found only for a term that gets a warning, by
// checking its source once more.

import { isObject, type Path } from '../../../base/json.ts';
import type { CheckContext } from '../../../cel/check/context.ts';
import { checkNode } from '../../../cel/check/nodes.ts';
import { balanceParentheses, parse } from '../../../cel/check/parse.ts';
import { declaredVariables } from '../../../cel/compile.ts';
import type { Span } from '../../../model/diagnostic.ts';
import { ALL_VARIABLES } from '../../../model/policy/entry-points.ts';
import { childrenOf, type Expression } from '../../../model/policy/expression.ts';
import type { Condition } from '../../../model/schema/condition.ts';
import { writtenSource } from '../../conditions/conditions.ts';
import { operatorsOf } from '../../conditions/field-tests.ts';
import type { InputDocument } from '../../finding.ts';
import type { Term } from './term.ts';

/** A place in a document. */
export interface Spot {
  readonly input: InputDocument;
  readonly path: Path;
  readonly onKey?: boolean | undefined;
  /** These two are for a part of a CEL expression. */
  readonly span?: Span;
  readonly text?: string;
}

export function spotOf(term: Term): Spot {
  const steps: number[] = [];
  for (let inner = term; inner.parent; inner = inner.parent)
    steps.unshift(inner.parent.args.indexOf(inner));
  const { input, placed } = term.site;
  const source = writtenSource(input.value, placed.path, placed.condition);
  return { input, ...follow(source, placed.path, steps) };
}

/** `steps` are positions among arguments. A list of one condition adds no level to the tree. */
function follow(source: Condition, path: Path, steps: readonly number[]): Omit<Spot, 'input'> {
  if (typeof source === 'string') return { path, ...partOf(source, steps) };
  if (typeof source === 'boolean') return { path };
  if (source.not !== undefined) {
    return steps.length > 0 ? follow(source.not, [...path, 'not'], steps.slice(1)) : { path };
  }
  const list = source.all ?? source.any;
  const tests = operatorsOf(source).flatMap((operator) =>
    operator === 'in' && isObject(source.in) ? [operator, operator] : [operator],
  );
  const [at, ...rest] = (list ?? tests).length === 1 ? [0, ...steps] : steps;
  if (at === undefined) return { path };
  if (list) return follow(list[at] ?? true, [...path, source.all ? 'all' : 'any', at], rest);
  return { path: [...path, rest[0] === 0 ? 'field' : (tests[at] ?? 'field')] };
}

function partOf(source: string, steps: readonly number[]): Pick<Spot, 'span' | 'text'> {
  const parsed = parse(source);
  if ('code' in parsed) return {};
  const spans = new Map<Expression, Span>();
  const context: CheckContext = {
    parsed,
    variables: declaredVariables(ALL_VARIABLES),
    locals: new Map(),
    check: (node, inner) => {
      const typed = checkNode(node, inner);
      spans.set(typed.lowered, node);
      return typed;
    },
    problems: [],
    reads: new Map(),
    nesting: { depth: 0 },
  };
  let node: Expression | undefined = context.check(parsed.root, context).lowered;
  let found: Span = parsed.root;
  for (const step of steps) {
    node = node && childrenOf(node)[step];
    const inner = node && spans.get(node);
    // The uses of a macro's variable share one node, which has the span of the last.
    if (inner && inner.start >= found.start && inner.end <= found.end) found = inner;
  }
  const span = balanceParentheses(parsed.text, found);
  return { span, text: source.slice(span.start, span.end) };
}

/** A term as it is written, on one line. The field of a structured test is given as CEL. */
export function textOf(term: Term): string {
  if (term.node.kind === 'field') return formatField(term.node.path);
  return (spotOf(term).text ?? 'x').replace(/\s*\n\s*/g, ' ');
}

const isName = (key: string): boolean => /^(?!(?:in|true|false|null)$)[A-Za-z_]\w*$/.test(key);

export function formatField([variable, ...keys]: readonly string[]): string {
  return (
    variable + keys.map((key) => (isName(key) ? `.${key}` : `[${JSON.stringify(key)}]`)).join('')
  );
}

/** CEL for the presence of each key from `depth` on, to stand before a test of the field. */
export function presenceTests(path: readonly string[], depth: number): string {
  return path
    .map((key, at) =>
      isName(key)
        ? `has(${formatField(path.slice(0, at + 1))}) && `
        : `${JSON.stringify(key)} in ${formatField(path.slice(0, at))} && `,
    )
    .slice(depth)
    .join('');
}

/** CEL as it must be typed inside the quotes that its expression has in the file. */
export function typedAt({ input, path, span }: Spot, cel: string): string {
  const mark = span && input.sourceOf?.(path)[0];
  if (mark === '"') return JSON.stringify(cel).slice(1, -1);
  return mark === "'" ? cel.replaceAll("'", "''") : cel;
}

/** A text as a literal that keeps its backslashes: for CEL if the spot is in CEL, else for YAML. */
export function literalAt(spot: Spot, text: string): string {
  const { input, path, span } = spot;
  if (span) return typedAt(spot, celString(text));
  const isYaml = /\.ya?ml$/i.test(input.placeOf?.(path).file ?? '');
  return isYaml && !/\p{Cc}/u.test(text) ? `'${text.replaceAll("'", "''")}'` : JSON.stringify(text);
}

export function celString(text: string): string {
  return text.includes('\\') && !/["\p{Cc}]/u.test(text) ? `r"${text}"` : JSON.stringify(text);
}
