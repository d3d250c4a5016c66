import type { RE2JS } from 're2js';
import { LIMITS } from '../model/limits.ts';
import type { Expression } from '../model/policy/expression.ts';
import { variableNamesIn } from '../model/snapshot/project-variables.ts';
import { COST_EXCEEDED } from './cost.ts';
import { CelError } from './error.ts';
import type { Frame } from './frame.ts';
import { Field } from './link/field.ts';
import { notBool } from './link/logic.ts';
import { linkNode } from './link/nodes.ts';
import type { Evaluator, LinkedNode, LinkScope } from './link/scope.ts';
import { assertShape } from './link/shape.ts';
import { LinkedVariables, type VariableDefinitions } from './link/variables.ts';

export type LinkedCondition = (frame: Frame) => boolean | CelError;

const NO_LOCALS: ReadonlyMap<string, LinkedNode> = new Map();
const ALWAYS_BOOL = new Set(['and', 'or', 'not', 'compare', 'has', 'fieldTest']);

/** Turns lowered expressions into closures that share field reads and compiled regexes. */
export class Linker {
  private readonly variables = new Field();
  private readonly regexes = new Map<string, RE2JS>();

  private readonly projectVariables: LinkedVariables;
  private readonly readsRequests: boolean;

  /** A linker for the conditions of a snapshot is given that snapshot's Variables. */
  constructor(projectVariables?: VariableDefinitions) {
    this.readsRequests = projectVariables !== undefined;
    this.projectVariables = new LinkedVariables(projectVariables, (expression) =>
      this.link(expression),
    );
  }

  /** Throws SNAPSHOT_INVALID for a node that is malformed or unknown. */
  condition(expression: Expression): LinkedCondition {
    const run = this.value(expression);
    const isBool =
      ALWAYS_BOOL.has(expression.kind) ||
      (expression.kind === 'macro' && expression.name === 'exists');
    return isBool ? (run as LinkedCondition) : expectingBool(run);
  }

  /** Like `condition`, for a result of any type. */
  value(expression: Expression): Evaluator {
    const { node, spends } = this.link(expression);
    return spends ? withBudget(node.run) : node.run;
  }

  private link(expression: Expression): { node: LinkedNode; spends: boolean } {
    assertShape(expression);
    const scope: LinkScope = {
      variables: this.variables,
      regexes: this.regexes,
      locals: NO_LOCALS,
      link: linkNode,
      usage: { spends: false },
      projectVariables: this.projectVariables,
      readsRequests: this.readsRequests,
      hasVariable: this.readsRequests && variableNamesIn(expression).length > 0,
    };
    return { node: linkNode(expression, scope), spends: scope.usage.spends };
  }

  /** Reads a variable and then keys below it. Gives a CelError if any of them is missing. */
  field(path: readonly string[]): (frame: Frame) => unknown {
    const field = this.variables.at(path);
    return (frame) => field.read(frame);
  }
}

function withBudget(run: Evaluator): Evaluator {
  return (frame) => {
    const { work } = frame;
    const granted = Math.min(LIMITS.expressionCost, work.left);
    frame.budget = granted;
    const value = run(frame);
    // A step that would pass the limit is charged and then not done.
    work.left -= granted - Math.max(frame.budget, 0);
    // Another operand's fault must not hide that the budget ran out.
    return frame.budget < 0 && value instanceof CelError ? COST_EXCEEDED : value;
  };
}

function expectingBool(run: Evaluator): LinkedCondition {
  return (frame) => {
    const value = run(frame);
    return typeof value === 'boolean' ? value : notBool(value);
  };
}
