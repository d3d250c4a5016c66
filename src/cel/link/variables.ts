import type { Json } from '../../base/json.ts';
import { quote } from '../../base/text.ts';
import { LIMITS } from '../../model/limits.ts';
import { childrenOf, type Expression } from '../../model/policy/expression.ts';
import { type ProjectVariables, variableNamesIn } from '../../model/snapshot/project-variables.ts';
import { indexList } from '../comparison.ts';
import { COST_EXCEEDED, spendDeep } from '../cost.ts';
import { CelError } from '../error.ts';
import { constant, type Evaluator, type LinkedNode, type LinkScope, malformed } from './scope.ts';

export type VariableDefinitions = Pick<ProjectVariables, 'get'>;

interface Linked {
  readonly node: LinkedNode;
  readonly spends: boolean;
}

/** Links each Variable once, when an expression first reads it. */
export class LinkedVariables {
  readonly #definitions: VariableDefinitions | undefined;
  readonly #linkExpression: (expression: Expression) => Linked;
  readonly #linked = new Map<string, Linked>();
  #depth = 0;

  constructor(
    definitions: VariableDefinitions | undefined,
    link: (expression: Expression) => Linked,
  ) {
    this.#definitions = definitions;
    this.#linkExpression = link;
  }

  /** A variable draws on the budget of the expression that reads it first. */
  read(name: string, usage: LinkScope['usage']): LinkedNode {
    const linked = this.#linked.get(name) ?? this.#link(name);
    this.#linked.set(name, linked);
    usage.spends ||= linked.spends;
    return linked.node;
  }

  #link(name: string): Linked {
    const { value, expression } = this.#definitions?.get(name) ?? {};
    if (value !== undefined) {
      indexLists(value);
      return { node: constant(value), spends: false };
    }
    if (!expression) throw malformed(`an unknown variable, ${quote(name)}`);
    if (++this.#depth > LIMITS.variableDepth) throw malformed('variables in a cycle');
    const { node, spends } = this.#linkExpression(expression.lowered);
    this.#depth--;
    if (repeatsVariables(expression.lowered)) {
      return { node: { run: oncePerFrame(charged(node.run), true) }, spends: true };
    }
    const isCheap = node.field !== undefined || node.constant !== undefined;
    return { node: isCheap ? node : { run: oncePerFrame(node.run, spends) }, spends };
  }
}

const indexed = new WeakSet<object>();

function indexLists(value: Json): void {
  if (typeof value !== 'object' || value === null || indexed.has(value)) return;
  if (Array.isArray(value) && indexList(value)) indexed.add(value);
  for (const inner of Object.values(value)) indexLists(inner as Json);
}

/** `[variables.a, variables.a]` is cheap to build, but doubles in size with each variable. */
function repeatsVariables(node: Expression): boolean {
  if (node.kind === 'list' || node.kind === 'map') return variableNamesIn(node).length > 0;
  return childrenOf(node).some(repeatsVariables);
}

function charged(run: Evaluator): Evaluator {
  return (frame) => {
    const value = run(frame);
    return value instanceof CelError || spendDeep(frame, value) ? value : COST_EXCEEDED;
  };
}

function oncePerFrame(run: Evaluator, spends: boolean): Evaluator {
  let frameId = 0;
  let kept: unknown;
  return (frame) => {
    if (frameId === frame.id) return kept;
    if (spends && frame.budget < 0) return COST_EXCEEDED;
    const value = run(frame);
    // The end of the budget is not kept, since the next reader may have one of its own.
    if (!(spends && frame.budget < 0 && value instanceof CelError))
      [frameId, kept] = [frame.id, value];
    return value;
  };
}
