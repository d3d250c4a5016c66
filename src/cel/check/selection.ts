import type { ASTNode } from '@marcbachmann/cel-js';
import { quote, suggest } from '../../base/text.ts';
import type { Expression } from '../../model/policy/expression.ts';
import { shapeOfKey, undeclaredKey } from '../../model/policy/json-shape.ts';
import { canonicalKey } from '../../model/policy/variables.ts';
import { TYPE_NAMES } from '../values.ts';
import {
  type CheckContext,
  derived,
  isDeclared,
  literalText,
  report,
  type SyntaxNode,
  type Typed,
} from './context.ts';
import { functionHint } from './function-hints.ts';
import { variableHint } from './hints.ts';
import { typeOfShape } from './shapes.ts';
import {
  type CelType,
  comparable,
  DYN,
  elementOf,
  fits,
  formatType,
  isNumeric,
  isOpen,
  STRING,
} from './types.ts';

type Selection = SyntaxNode<'.' | '.?' | '[]' | '[?]'>;

function typeNamed(name: string): Typed | undefined {
  if (!TYPE_NAMES.some((known) => known === name)) return undefined;
  return derived({ kind: 'type', value: name }, { kind: 'type' }, []);
}

export function checkName(node: SyntaxNode<'id'>, context: CheckContext): Typed {
  const name = node.args;
  const local = context.locals.get(name);
  if (local) return local;
  const type = context.variables.typeOf(name);
  if (type) return { lowered: { kind: 'field', path: [name] }, type, isConstant: false };
  if (namesProjectVariables(node, context)) {
    const message = 'variables is not a value, so a constant name must follow it';
    return report(context, node, {
      code: 'invalid-expression',
      message,
      help: 'write variables.NAME',
    });
  }
  return (
    typeNamed(name) ??
    report(context, node, {
      code: 'unknown-variable',
      message: `unknown variable ${quote(name)}`,
      help: variableHint(name, [...context.locals.keys(), ...context.variables.names()]),
    })
  );
}

/** The operand and the key of a selection, and the type of what it finds. */
function checkParts(node: Selection, context: CheckContext): [Typed, Typed, CelType | undefined] {
  const [target, selector] = node.args;
  const operand = context.check(target, context);
  const parent =
    operand.lowered.kind === 'field' && operand.type.fields ? operand.lowered.path : [];
  const key =
    typeof selector === 'string'
      ? derived(
          { kind: 'literal', value: canonicalKey(parent, fieldName(node, selector, context)) },
          STRING,
          [],
        )
      : context.check(selector, context);
  const container = operand.type.kind === 'optional' ? elementOf(operand.type) : operand.type;
  const name = literalText(key);
  if (container.fields && name !== undefined) {
    return [operand, key, fieldType(node, container.fields, name, context)];
  }
  if (container.shape?.kinds.includes('map') && name !== undefined) {
    const shape = shapeOfKey(container.shape, name);
    if (!shape) report(context, node, undeclaredKey(container.shape, name));
    return [operand, key, shape && typeOfShape(shape)];
  }
  if (canSelect(container, key.type)) return [operand, key, elementOf(container)];
  const what =
    name === undefined ? `an index of type ${formatType(key.type)}` : `key ${quote(name)}`;
  const message = `a value of type ${formatType(container)} cannot have ${what}`;
  report(context, node, { message, help: functionHint(name ?? '') ?? selectionHint(container) });
  return [operand, key, undefined];
}

function fieldType(
  node: Selection,
  fields: ReadonlyMap<string, CelType>,
  name: string,
  context: CheckContext,
): CelType | undefined {
  const type = fields.get(name);
  if (type) return type;
  const names = [...fields.keys()];
  const isOfTool = fields.has('args') && !/^(arguments|input|params|parameters)$/.test(name);
  const ofArgument = isOfTool ? `; an argument is read as tool.args.${name}` : '';
  const help = suggest(name, names, `the fields are ${names.join(', ')}${ofArgument}`);
  report(context, node, { code: 'unknown-field', message: `unknown field ${quote(name)}`, help });
  return undefined;
}

function fieldName(node: Selection, parsedName: string, context: CheckContext): string {
  return String(context.parsed.values.get(node.end) ?? parsedName);
}

function canSelect(container: CelType, key: CelType): boolean {
  if (container.kind === 'list') return isOpen(key) || isNumeric(key);
  if (container.kind === 'map') return comparable(container.key ?? DYN, key);
  return isOpen(container) && (fits(container, 'map') || fits(container, 'list'));
}

function selectionHint({ kind, key = DYN }: CelType): string {
  if (kind === 'list') return 'index a list with a number, or test it with item in list';
  if (kind === 'map') return `its keys are of type ${formatType(key)}`;
  if (kind === 'string') return 'call a method, such as charAt(0) or size(), with its parentheses';
  return 'only maps have keys, and only lists have indexes';
}

/** For a variable with fields, such as `tool`, that is used with a string as if it were one. */
export function textFieldHint({ lowered, type }: Typed, other: CelType): string | undefined {
  if (lowered.kind !== 'field' || !type.fields || other.kind !== 'string') return undefined;
  const texts = [...type.fields].flatMap(([name, { kind }]) => (kind === 'string' ? name : []));
  const paths = texts.map((name) => [...lowered.path, name].join('.'));
  if (texts.includes('name')) return `write ${paths[texts.indexOf('name')]}`;
  return paths.length > 0 ? `write one of its fields: ${paths.join(', ')}` : undefined;
}

/** `net.IP` and the like, unless a variable is called `net`. */
function qualifiedType(node: Selection, context: CheckContext): Typed | undefined {
  if (node.op !== '.') return undefined;
  const [target, name] = node.args;
  if (target.op !== 'id' || isDeclared(target.args, context)) return undefined;
  return typeNamed(`${target.args}.${name}`);
}

function namesProjectVariables(node: ASTNode, context: CheckContext): boolean {
  const isName = node.op === 'id' && node.args === 'variables';
  return (
    isName && context.variables.projectVariable !== undefined && !isDeclared('variables', context)
  );
}

/** `variables.NAME` and `variables["NAME"]`. */
function projectVariable(node: Selection, context: CheckContext): Typed | undefined {
  const [target, selector] = node.args;
  if (node.op.includes('?') || !namesProjectVariables(target, context)) return undefined;
  const name =
    typeof selector === 'string'
      ? fieldName(node, selector, context)
      : literalText(context.check(selector, context));
  const variable = name === undefined ? undefined : context.variables.projectVariable?.(name);
  if (name === undefined || !variable) return undefined;
  if ('code' in variable) return report(context, node, variable);
  const { type, unguarded, definitions } = variable;
  const lowered: Expression = { kind: 'variable', name };
  const { start, end } = node;
  if (unguarded.length > 0)
    context.reads.set(
      lowered,
      unguarded.map((read) => ({ ...read, start, end })),
    );
  return { lowered, type, isConstant: definitions !== undefined, definitions };
}

export function checkSelection(node: Selection, context: CheckContext): Typed {
  const { text } = context.parsed;
  const named =
    text.startsWith('google.', node.start) && typeNamed(text.slice(node.start, node.end));
  if (named) return named;
  const special = qualifiedType(node, context) ?? projectVariable(node, context);
  if (special) return special;
  const [operand, key, type] = checkParts(node, context);
  const kind = node.op.includes('?') ? 'optionalIndex' : 'index';
  const general: Expression = { kind, operand: operand.lowered, key: key.lowered };
  if (!type) return { lowered: general, type: DYN, isConstant: false };
  if (kind === 'optionalIndex' || operand.type.kind === 'optional') {
    return derived(general, { kind: 'optional', element: type }, [operand, key]);
  }
  const name = literalText(key);
  const lowered: Expression =
    operand.lowered.kind === 'field' && name !== undefined
      ? { kind: 'field', path: [...operand.lowered.path, name] }
      : general;
  const typed = derived(lowered, type, [operand, key]);
  if (typed.isConstant) return typed;
  const { start, end } = node;
  // A longer field takes the place of its operand in the tree, and so takes over its risk.
  const inherited = lowered.kind === 'field' ? context.reads.get(operand.lowered) : undefined;
  const reads = isAlwaysThere(operand.type, name) ? inherited : [{ node: lowered, start, end }];
  if (reads) context.reads.set(lowered, reads);
  return typed;
}

function isAlwaysThere({ kind, fields, shape }: CelType, key: string | undefined): boolean {
  if (key === undefined) return false;
  return fields !== undefined || (kind === 'map' && shape?.keys?.required.has(key) === true);
}

export function checkHas(node: SyntaxNode<'.'>, context: CheckContext): Typed {
  const [operand, key] = checkParts(node, context);
  const lowered: Expression = { kind: 'has', operand: operand.lowered, key: key.lowered };
  return derived(lowered, { kind: 'bool' }, [operand, key]);
}
