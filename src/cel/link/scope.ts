import type { RE2JS } from 're2js';
import { BylawError } from '../../base/errors.ts';
import type { Expression, Macro } from '../../model/policy/expression.ts';
import type { Frame } from '../frame.ts';
import type { Field } from './field.ts';

/** Gives a CEL value or a CelError. */
export type Evaluator = (frame: Frame) => unknown;

/** A linked node, with what its parent needs to know to pick a faster closure. */
export interface LinkedNode {
  readonly run: Evaluator;
  /** The value, if it is the same for every request. */
  readonly constant?: unknown;
  /** Set if the node does nothing but read this field. */
  readonly field?: Field;
}

/** What linking one expression needs. */
export interface LinkScope {
  readonly variables: Field;
  readonly regexes: Map<string, RE2JS>;
  /** Not empty inside a macro's body, where even simple tests count against the budget. */
  readonly locals: ReadonlyMap<string, LinkedNode>;
  readonly link: (node: Expression, scope: LinkScope) => LinkedNode;
  /** Whether any part of the expression draws on the budget. */
  readonly usage: { spends: boolean };
  readonly projectVariables: { read(name: string, usage: LinkScope['usage']): LinkedNode };
  /** Its fields hold JSON, where a number counts as a double even if it is kept as a bigint. */
  readonly readsRequests: boolean;
  /** Whether the expression reads a Variable, whose value no fault may show. */
  readonly hasVariable: boolean;
}

/**
 * Links a macro's body, in which its variable reads as `local`. Evaluation is synchronous, so the
 * macro can keep the variable's value in one closure for every request.
 */
export function linkBody(node: Macro, local: LinkedNode, scope: LinkScope): Evaluator {
  scope.usage.spends = true;
  const locals = new Map(scope.locals).set(node.local, local);
  return scope.link(node.body, { ...scope, locals }).run;
}

export function constant(value: unknown): LinkedNode {
  return { run: () => value, constant: value };
}

export function malformed(what: string): BylawError {
  return new BylawError('SNAPSHOT_INVALID', `the snapshot has an expression with ${what}`, {
    help: 'if a newer version of Bylaw built it, upgrade this one; otherwise build it again',
  });
}
