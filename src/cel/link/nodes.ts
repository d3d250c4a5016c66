// The linker. It turns each node of a lowered tree into a closure, once, when a snapshot loads.
// Constant parts are evaluated here, and common comparisons get closures of their own.

import { isLargeInteger } from '../../base/exact-json.ts';
import { quote } from '../../base/text.ts';
import { type CallExpression, childrenOf, type Expression } from '../../model/policy/expression.ts';
import { has, index, optionalIndex } from '../access.ts';
import { CelError } from '../error.ts';
import { Frame } from '../frame.ts';
import { Bytes, buildMap, isMap, TypeValue, Uint } from '../values.ts';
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
    case 'variable':
      return scope.projectVariables.read(node.name, scope.usage);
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
      return linkCall(node.name, scope.readsRequests ? asOperands(node, parts) : parts, scope);
    case 'index':
      return access(
        scope.hasVariable && mayBeFromVariable(node.key) ? indexQuietly : index,
        first.run,
        second.run,
      );
    case 'optionalIndex':
    case 'has':
      return access(ACCESSORS[node.kind], first.run, second.run);
    case 'map':
      return mapLiteral(listLiteral(parts.map(evaluatorOf)));
    default:
      return listLiteral(parts.map(evaluatorOf));
  }
}

const COMPUTES = /^([-+*/]$|type$|math\.(?!bit))/;
const UNWRAPS = ['orValue', 'value'];

/** A request's large integer is computed with as the double that it is typed as, so cannot overflow. */
function asOperands(
  { name, args }: CallExpression,
  parts: readonly LinkedNode[],
): readonly LinkedNode[] {
  if (!COMPUTES.test(name)) return parts;
  return parts.map((part, at) => {
    const written = args[at] as Expression;
    const isComputed = written.kind === 'call' && !UNWRAPS.includes(written.name);
    if (isComputed || isConstant(part)) return part;
    return {
      run: (frame) => {
        const value = part.run(frame);
        return isLargeInteger(value) ? Number(value) : value;
      },
    };
  });
}

function mayBeFromVariable(node: Expression): boolean {
  return (
    node.kind === 'variable' || node.kind === 'local' || childrenOf(node).some(mayBeFromVariable)
  );
}

const NO_SUCH_KEY = new CelError('no such key');

/** Like `index`, but a fault does not show the key. */
function indexQuietly(operand: unknown, key: unknown): unknown {
  return isMap(operand) && has(operand, key) === false ? NO_SUCH_KEY : index(operand, key);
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
