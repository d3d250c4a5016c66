import type { ASTNode } from '@marcbachmann/cel-js';
import type { DiagnosticCode, PlacedProblem, Problem, Span } from '../../model/diagnostic.ts';
import type { Expression } from '../../model/policy/expression.ts';
import { Frame } from '../frame.ts';
import type { VariableDefinitions } from '../link/variables.ts';
import { Linker } from '../link.ts';
import { balanceParentheses, type ParsedSource } from './parse.ts';
import { BOOL, type CelType, DYN, fits, formatType } from './types.ts';

export type SyntaxNode<Operator extends ASTNode['op']> = Extract<ASTNode, { op: Operator }>;

/** A checked and lowered part of an expression. */
export interface Typed {
  readonly lowered: Expression;
  readonly type: CelType;
  /** It reads nothing of a request and has no mistake in it. */
  readonly isConstant: boolean;
  /** For a constant that reads the values of Variables. */
  readonly definitions?: VariableDefinitions | undefined;
}

/** What checking one expression needs, and what it finds. */
export interface CheckContext {
  readonly parsed: ParsedSource;
  readonly variables: VariableResolver;
  /** The variables of enclosing macros: the type of each, and what a use of it is lowered to. */
  readonly locals: ReadonlyMap<string, Typed>;
  readonly check: (node: ASTNode, context: CheckContext) => Typed;
  readonly problems: PlacedProblem[];
  /** The nodes that fault if a key or an index is absent. */
  readonly reads: Map<Expression, readonly RiskyRead[]>;
  readonly nesting: { depth: number };
}

export interface VariableResolver {
  readonly typeOf: (name: string) => CelType | undefined;
  readonly names: () => string[];
  /** Absent where there is no project, and `variables` is then a name like any other. */
  readonly projectVariable?: (name: string) => ProjectVariable | Problem;
}

export interface RiskyRead extends Span {
  /** What has to be present. */
  readonly node: Expression;
  /** How it is written, if that is in a Variable and not at the span. */
  readonly path?: string | undefined;
}

/** A document of the kind Variable, as one expression sees it. */
export interface ProjectVariable {
  readonly type: CelType;
  readonly unguarded: readonly RiskyRead[];
  /** Given if it has a value, so that what is computed from that can be tried now. */
  readonly definitions?: VariableDefinitions;
}

export interface CheckProblem {
  readonly code?: DiagnosticCode;
  readonly message: string;
  readonly help: string;
}

/** Records a problem, by default a type mismatch. The placeholder that it gives causes no more. */
export function report(context: CheckContext, at: Span, problem: CheckProblem): Typed {
  const { code = 'type-mismatch', message, help } = problem;
  context.problems.push({ code, message, help, ...balanceParentheses(context.parsed.text, at) });
  return { lowered: { kind: 'fault', message }, type: DYN, isConstant: false };
}

export function withLocal(
  context: CheckContext,
  name: string,
  type: CelType,
  lowered: Expression = { kind: 'local', name },
): CheckContext {
  const locals = new Map(context.locals).set(name, { lowered, type, isConstant: false });
  return { ...context, locals };
}

/** Whether `name` is a variable here, and so cannot be only a namespace such as `math`. */
export function isDeclared(name: string, { locals, variables }: CheckContext): boolean {
  return locals.has(name) || variables.typeOf(name) !== undefined;
}

export function derived(lowered: Expression, type: CelType, parts: readonly Typed[]): Typed {
  const isConstant = parts.every((part) => part.isConstant);
  const definitions = isConstant ? parts.find((part) => part.definitions)?.definitions : undefined;
  return { lowered, type, isConstant, definitions };
}

export const loweredOf = (part: Typed): Expression => part.lowered;

const BOOL_HINTS: Partial<Record<CelType['kind'], string>> = {
  string: 'compare it, as in x != ""',
  list: 'test it, as in size(x) > 0',
  map: 'test it, as in has(x.key)',
  optional: 'add .orValue(false) or .hasValue()',
};

export function checkBool(node: ASTNode, context: CheckContext): Typed {
  const typed = context.check(node, context);
  if (fits(typed.type, 'bool')) return typed;
  const help = BOOL_HINTS[typed.type.kind] ?? 'compare it with something, as in x > 0';
  const message = `expected bool, got ${formatType(typed.type)}`;
  return { ...report(context, node, { message, help }), type: BOOL };
}

/** The text of a node that is a string literal. */
export function literalText(typed: Typed | undefined): string | undefined {
  const node = typed?.lowered;
  return node?.kind === 'literal' && typeof node.value === 'string' ? node.value : undefined;
}

/** The value, or the error, of a part that is the same for every request. */
export function constantValue(typed: Typed | undefined): unknown {
  return typed?.isConstant
    ? new Linker(typed.definitions).value(typed.lowered)(new Frame({}))
    : undefined;
}
