import type { FieldTest } from '../../model/policy/expression.ts';
import { faultsOnWrongType } from '../../model/policy/expression.ts';
import { describeKinds, type JsonKind, jsonKindOf } from '../../model/policy/json-shape.ts';
import { compare, equals, listHas, memberOf } from '../comparison.ts';
import { CelError } from '../error.ts';
import { textTest } from './calls.ts';
import { type Evaluator, type LinkScope, malformed } from './scope.ts';

const ORDERINGS = { gt: '>', gte: '>=', lt: '<', lte: '<=' } as const;

export function linkFieldTest(node: FieldTest, scope: LinkScope): Evaluator {
  const field = scope.variables.at(node.path);
  const ifMissing = node.operator === 'ne' || (node.operator === 'exists' && node.value === false);
  const test = valueTest(node, scope);
  if (!test) throw malformed(`a value that does not suit "${node.operator}"`);
  const checked = faultsOnWrongType(node) ? withTypeCheck(node, test) : test;
  return (frame) => {
    const value = field.read(frame);
    return value instanceof CelError ? ifMissing : checked(value);
  };
}

function withTypeCheck(
  { path, operator, value: wanted }: FieldTest,
  test: (value: unknown) => boolean,
): (value: unknown) => boolean | CelError {
  const own = jsonKindOf(wanted);
  let kinds: JsonKind[] = [own];
  if (operator === 'contains') kinds = own === 'string' ? ['string', 'list'] : ['list'];
  return (value) => {
    const kind = jsonKindOf(value);
    if (kinds.includes(kind)) return test(value);
    return new CelError(
      `${path.join('.')} is ${describeKinds([kind])}, and ${operator} needs ${describeKinds(kinds)}`,
    );
  };
}

function valueTest(node: FieldTest, scope: LinkScope): ((value: unknown) => boolean) | undefined {
  const { operator, value: wanted } = node;
  switch (operator) {
    case 'exists':
      return typeof wanted === 'boolean' ? () => wanted : undefined;
    case 'eq':
      return (value) => equals(wanted, value);
    case 'ne':
      return (value) => !equals(wanted, value);
    case 'in':
      return Array.isArray(wanted) ? memberOf(wanted) : undefined;
    case 'gt':
    case 'gte':
    case 'lt':
    case 'lte': {
      const ordering = ORDERINGS[operator];
      return (value) => compare(ordering, value, wanted) === true;
    }
  }
  const test = typeof wanted === 'string' ? textTest(operator, wanted, scope) : undefined;
  if (operator !== 'contains') return test && ((value) => typeof value === 'string' && test(value));
  return (value) => {
    if (Array.isArray(value)) return listHas(value, wanted);
    return test !== undefined && typeof value === 'string' && test(value);
  };
}
