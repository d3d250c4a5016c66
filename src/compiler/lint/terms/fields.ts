import { ALL_VARIABLES } from '../../../model/policy/entry-points.ts';
import { declarationOf } from '../../../model/policy/variables.ts';
import { formatField } from './spots.ts';
import { loopOf, originsOf, type Term } from './term.ts';

/** Steps of a path that are no key: an item of a list or a key of a map, and an item or a value. */
export const MEMBER = '[]';
export const ANY_VALUE = '[*]';

export type Field = readonly string[];

const NONE: readonly Field[] = [];
const MAX_FIELDS = 20;
const computed = new WeakMap<Term, readonly Field[]>();

/** The parts of a request whose value a term may have. */
export function fieldsOf(term: Term): readonly Field[] {
  const origins = originsOf(term);
  if (origins.length === 1) return ownFields(origins[0] as Term);
  return origins.flatMap(ownFields).slice(0, MAX_FIELDS);
}

function ownFields(term: Term): readonly Field[] {
  if (term.node.kind === 'field') return [term.node.path];
  if (!['local', 'index', 'optionalIndex', 'filter'].includes(term.operator)) return NONE;
  if (!computed.has(term)) computed.set(term, selectedBy(term));
  return computed.get(term) ?? NONE;
}

function selectedBy(term: Term): readonly Field[] {
  const loop = loopOf(term);
  if (loop) return below(loop.range, loop.part === 'member' ? MEMBER : ANY_VALUE);
  const [operand, key] = term.args;
  if (!operand || !key) return NONE;
  if (term.operator === 'filter') return fieldsOf(operand);
  if (key.node.kind === 'int') return below(operand, MEMBER);
  return below(operand, key.node.kind === 'literal' ? String(key.node.value) : ANY_VALUE);
}

const below = (term: Term, step: string): Field[] => fieldsOf(term).map((path) => [...path, step]);

const TEXT_CHANGES = new Set(
  'lowerAscii upperAscii trim string replace substring split path.clean'.split(' '),
);

/** Like `fieldsOf`, but also past functions such as `lowerAscii()`. */
export function textFieldsOf(term: Term, depth = 0): readonly Field[] {
  const [origin, other] = originsOf(term) as [Term, Term?];
  const isChange = !other && TEXT_CHANGES.has(origin.operator) && depth < MAX_FIELDS;
  return isChange ? textFieldsOf(origin.args[0] as Term, depth + 1) : fieldsOf(term);
}

export const isVariable = (term: Term, name: string): boolean =>
  originsOf(term).every(({ node }) => node.kind === 'field' && node.path[0] === name);

/** The number of leading steps that every request has. */
export const declaredDepthOf = (field: Field): number => declarationOf(ALL_VARIABLES, field).depth;

export function describeField(field: Field): string {
  return formatField(field).replaceAll(`["${MEMBER}"]`, '[]').replaceAll(`["${ANY_VALUE}"]`, '[]');
}

const NAME_FIELDS =
  /^(?:tools(?:\.\[\])?|tool\.(?:name|server)|model|agentId|agentName|environment|orgId|action\.(?:type|provider|namespace|tenant|template)|consumer\.\w+|request\.path)$/;

/** It holds the name of a tool, a model or the like, which has no wildcard in it. */
export const holdsNames = (field: Field): boolean => NAME_FIELDS.test(field.join('.'));
