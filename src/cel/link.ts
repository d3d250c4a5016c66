import type { RE2JS } from 're2js';
import { LIMITS } from '../model/limits.ts';
import type { Expression } from '../model/policy/expression.ts';
import type { CelError } from './error.ts';
import type { Frame } from './frame.ts';
import { Field } from './link/field.ts';
import { notBool } from './link/logic.ts';
import { linkNode } from './link/nodes.ts';
import type { Evaluator, LinkedNode, LinkScope } from './link/scope.ts';
import { assertShape } from './link/shape.ts';

export type Condition = (frame: Frame) => boolean | CelError;

const NO_LOCALS: ReadonlyMap<string, LinkedNode> = new Map();
const ALWAYS_BOOL = new Set(['and', 'or', 'not', 'compare', 'has', 'fieldTest']);

/** Turns lowered expressions into closures that share field reads and compiled regexes. */
export class Linker {
  private readonly variables = new Field();
  private readonly regexes = new Map<string, RE2JS>();

  /** Throws SNAPSHOT_INVALID for a node that is malformed or unknown. */
  condition(expression: Expression): Condition {
    const run = this.value(expression);
    const isBool =
      ALWAYS_BOOL.has(expression.kind) ||
      (expression.kind === 'macro' && expression.name === 'exists');
    return isBool ? (run as Condition) : expectingBool(run);
  }

  /** Like `condition`, for a result of any type. */
  value(expression: Expression): Evaluator {
    assertShape(expression);
    const scope: LinkScope = {
      variables: this.variables,
      regexes: this.regexes,
      locals: NO_LOCALS,
      link: linkNode,
      usage: { spends: false },
    };
    const { run } = linkNode(expression, scope);
    return scope.usage.spends ? withBudget(run) : run;
  }

  /** Reads a variable and then keys below it. Gives a CelError if any of them is missing. */
  field(path: readonly string[]): (frame: Frame) => unknown {
    const field = this.variables.at(path);
    return (frame) => field.read(frame);
  }
}

function withBudget(run: Evaluator): Evaluator {
  return (frame) => {
    frame.budget = LIMITS.expressionCost;
    return run(frame);
  };
}

function expectingBool(run: Evaluator): Condition {
  return (frame) => {
    const value = run(frame);
    return typeof value === 'boolean' ? value : notBool(value);
  };
}
