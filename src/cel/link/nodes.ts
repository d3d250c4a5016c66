// The linker. It turns each node of a lowered tree into a closure, once, when a snapshot loads.
// Constant parts are evaluated here, and common comparisons get closures of their own.

import { quote } from '../../base/spelling.ts';
import { childrenOf, type Expression } from '../../model/policy/expression.ts';
import { has, index, optionalIndex } from '../access.ts';
import { CelError } from '../error.ts';
import { Frame } from '../frame.ts';
import { Bytes, buildMap, TypeValue, Uint } from '../values.ts';
import { linkCall } from './calls.ts';
import { linkComparison } from './comparisons.ts';
import type { Field } from './field.ts';
import { linkFieldTest } from './field-test.ts';
import { conditional, junction, negation } from './logic.ts';
import { linkMacro } from './macros.ts';
import { constant, type Evaluator, type LinkedNode, type LinkScope, malformed } from './scope.ts';

/** More expensive constants are evaluated at run time, so that loading a snapshot stays quick and small. */
const FOLDING_BUDGET = 5000;
const ACCESSORS = { index, optionalIndex, has };

export function linkNode(node: Expression, scope: LinkScope): LinkedNode {
  switch (node.kind) {
    case 'literal':
      return constant(node.value);
    case 'int':
      return constant(BigInt(node.value));
    case 'uint':
      return constant(new Uint(BigInt(node.value)));
    case 'bytes':
      return constant(new Bytes(Buffer.from(node.value, 'hex')));
    case 'type':
      return constant(new TypeValue(node.value));
    case 'fault':
      return constant(new CelError(node.message));
    case 'field':
      return readField(scope.variables.at(node.path));
    case 'local':
      return readLocal(node.name, scope);
    case 'fieldTest':
      return { run: linkFieldTest(node, scope) };
    case 'macro':
      return { run: linkMacro(node, scope) };
    default: {
      const parts = linkChildren(node, scope);
      const run = combine(node, parts, scope);
      return parts.every(isConstant) ? fold(run) : { run };
    }
  }
}

const isConstant = (part: LinkedNode): boolean => part.constant !== undefined;
const evaluatorOf = (part: LinkedNode): Evaluator => part.run;

function linkChildren(node: Expression, scope: LinkScope): LinkedNode[] {
  return childrenOf(node).map((child) => linkNode(child, scope));
}

function readField(field: Field): LinkedNode {
  return { run: (frame) => field.read(frame), field };
}

function readLocal(name: string, scope: LinkScope): LinkedNode {
  const local = scope.locals.get(name);
  if (!local) throw malformed(`an unbound name, ${quote(name)}`);
  return local;
}

function fold(run: Evaluator): LinkedNode {
  const frame = new Frame({});
  frame.budget = FOLDING_BUDGET;
  const value = run(frame);
  return frame.budget < 0 ? { run } : constant(value);
}

function combine(node: Expression, parts: readonly LinkedNode[], scope: LinkScope): Evaluator {
  // The shape check has made sure that each kind has the parts that it uses.
  const [first, second, third] = parts as readonly [LinkedNode, LinkedNode, LinkedNode];
  switch (node.kind) {
    case 'and':
    case 'or':
      return junction(node.kind === 'or', parts.map(evaluatorOf));
    case 'not':
      return negation(first.run);
    case 'conditional':
      return conditional(first.run, second.run, third.run);
    case 'compare':
      return linkComparison(node.operator, first, second, scope);
    case 'call':
      return linkCall(node.name, parts, scope);
    case 'index':
    case 'optionalIndex':
    case 'has':
      return access(ACCESSORS[node.kind], first.run, second.run);
    case 'map':
      return mapLiteral(listLiteral(parts.map(evaluatorOf)));
    default:
      return listLiteral(parts.map(evaluatorOf));
  }
}

function access(read: typeof index, operand: Evaluator, key: Evaluator): Evaluator {
  return (frame) => read(operand(frame), key(frame));
}

function listLiteral(items: readonly Evaluator[]): Evaluator {
  return (frame) => {
    const values = items.map((item) => item(frame));
    return values.find((value) => value instanceof CelError) ?? values;
  };
}

function mapLiteral(keysAndValues: Evaluator): Evaluator {
  return (frame) => {
    const flat = keysAndValues(frame);
    if (!Array.isArray(flat)) return flat;
    const entries: [unknown, unknown][] = [];
    for (let at = 0; at < flat.length; at += 2) entries.push([flat[at], flat[at + 1]]);
    return buildMap(entries);
  };
}
