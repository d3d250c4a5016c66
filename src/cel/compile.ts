// CEL, the expression language of conditions. This file is the compiler's side: source text is
// type-checked (check/) and lowered to the JSON tree that a snapshot stores. link.ts is the
// engine's side: it turns that tree into closures. Both read one table of functions (functions/).

import type { Problem, Span } from '../model/diagnostic.ts';
import type { Expression } from '../model/policy/expression.ts';
import type { VariableTypes } from '../model/policy/variables.ts';
import type { VariableResolver } from './check/context.ts';
import { declaredType } from './check/types.ts';
import { lower, type ResultKind } from './lower.ts';

export interface CompileResult {
  /** Absent if there is any problem. */
  lowered?: Expression;
  problems: (Problem & Span)[];
  /** Reads of a key or an index that may be absent, where nothing tests for that. */
  unguardedReads: (Span & { path: string })[];
}

function declared(variables: VariableTypes): VariableResolver {
  return {
    names: () => Object.keys(variables),
    typeOf: (name) => {
      const type = Object.hasOwn(variables, name) ? variables[name] : undefined;
      return type && declaredType(type);
    },
  };
}

/** Checks that `source` is CEL that gives `result`, and lowers it. Spans are offsets in it. */
export function compileCondition(
  source: string,
  variables: VariableTypes,
  result: ResultKind = 'bool',
): CompileResult {
  const { lowered, problems, unguarded } = lower(source, declared(variables), result);
  if (!lowered || problems.length > 0) return { problems, unguardedReads: [] };
  const unguardedReads = unguarded.map(({ start, end }) => {
    return { start, end, path: source.slice(start, end).replace(/\s*\n\s*/g, '') };
  });
  return { lowered, problems, unguardedReads };
}
