import { type TSchema, Type } from '@sinclair/typebox';
import { invalidField } from '../base/errors.ts';
import { ACTION_TYPES } from '../model/schema/actions.ts';
import { PolicySchema } from '../model/schema/policy.ts';
import type {
  CompiledAction,
  CompiledCheck,
  CompiledPolicy,
  Snapshot,
} from '../model/snapshot/snapshot.ts';
import { fields, oneOf } from '../model/validation/fields.ts';
import { DEFAULT_PAGE_SIZE, type Page, type PageQuery } from './paging.ts';

const tagged = (type: TSchema, description: string): TSchema =>
  Type.Object({ type }, { additionalProperties: true, description });

const { apiVersion: _, kind: __, ...documentFields } = PolicySchema.properties;

export const ListedPolicySchema = fields(
  {
    ...documentFields,
    when: Type.Optional(
      Type.Unsafe({ type: ['string', 'boolean', 'object'], description: 'As it was written.' }),
    ),
    check: Type.Optional(tagged(Type.String(), 'What counts as a violation, as it was written.')),
    action: tagged(oneOf(ACTION_TYPES), 'What happens on a violation.'),
  },
  { title: 'Policy', description: 'A policy with its defaults filled in.' },
);

function writtenCheck(check: CompiledCheck): object {
  if (check.type === 'oauth' && typeof check.clientSecret === 'string') {
    return { ...check, clientSecret: '[CONCEALED]' };
  }
  if (check.type === 'expression') return { ...check, expression: check.expression.source };
  return 'key' in check ? { ...check, key: check.key?.source } : check;
}

function writtenAction(action: CompiledAction): object {
  if (action.type === 'group') return { ...action, by: action.by.map(({ source }) => source) };
  return 'key' in action ? { ...action, key: action.key?.source } : action;
}

function toListedPolicy({ name, ...policy }: CompiledPolicy): object {
  const check = policy.check && writtenCheck(policy.check);
  return {
    name,
    ...policy,
    when: policy.when?.source,
    check,
    action: writtenAction(policy.action),
  };
}

const CURSOR = /^([0-9a-f]{16})-(\d{1,9})$/;

/** A cursor names its snapshot, so that the pages of one listing never mix two. */
export function listPolicies(snapshot: Snapshot, query: PageQuery): Page<object> {
  const { limit = DEFAULT_PAGE_SIZE, cursor } = query;
  const { policies } = snapshot.content;
  const snapshotSuffix = snapshot.id.slice(-16);
  const start = cursor === undefined ? 0 : positionOf(cursor, snapshotSuffix);
  const end = start + limit;
  return {
    items: policies.slice(start, end).map(toListedPolicy),
    next: end < policies.length ? `${snapshotSuffix}-${end}` : null,
  };
}

function positionOf(cursor: string, runningSuffix: string): number {
  const [, mark, position] = CURSOR.exec(cursor) ?? [];
  if (mark === undefined)
    throw invalidField('cursor', 'cursor must be the "next" of an earlier page');
  if (mark !== runningSuffix) {
    throw invalidField('cursor', 'the policies have changed since this cursor; start again');
  }
  return Number(position);
}
