// CEL, the expression language of conditions. This file is the compiler's side: source text is
// type-checked (check/) and lowered to the JSON tree that a snapshot stores. link.ts is the
// engine's side: it turns that tree into closures. Both read one table of functions (functions/).

import type { Problem, Span } from '../model/diagnostic.ts';
import type { Expression, ExpressionResult } from '../model/policy/expression.ts';
import type { VariableTypes } from '../model/policy/variables.ts';
import type { ProjectVariable, RiskyRead, VariableResolver } from './check/context.ts';
import { type CelType, DYN, declaredType } from './check/types.ts';
import { lower } from './lower.ts';

export type { ProjectVariable, VariableResolver };

export interface CompiledExpression {
  /** These two are absent if there is any problem. */
  lowered?: Expression;
  type?: CelType | undefined;
  problems: (Problem & Span)[];
  /** Reads of a key or an index that may be absent, where nothing tests for that. */
  unguardedReads: (RiskyRead & { path: string })[];
}

const UNTYPED: ProjectVariable = { type: DYN, unguarded: [] };

/** Takes `variables.NAME` for any value, since the project's Variables are not known yet. */
export function declaredVariables(variables: VariableTypes): VariableResolver {
  return {
    names: () => Object.keys(variables),
    typeOf: (name) => {
      const type = Object.hasOwn(variables, name) ? variables[name] : undefined;
      return type && declaredType(type);
    },
    projectVariable: () => UNTYPED,
  };
}

/** Checks that `source` is CEL that gives `result`, and lowers it. Spans are offsets in it. */
export function compileCondition(
  source: string,
  variables: VariableResolver,
  result: ExpressionResult = 'bool',
): CompiledExpression {
  const { lowered, type, problems, unguarded } = lower(source, variables, result);
  if (!lowered || problems.length > 0) return { problems, unguardedReads: [] };
  const unguardedReads = unguarded.map((read) => ({
    ...read,
    path: read.path ?? source.slice(read.start, read.end).replace(/\s*\n\s*/g, ''),
  }));
  return { lowered, type, problems, unguardedReads };
}
