import { type TSchema, Type } from '@sinclair/typebox';
import { invalidField } from '../base/errors.ts';
import { ACTION_TYPES } from '../model/schema/actions.ts';
import { PolicySchema } from '../model/schema/policy.ts';
import type {
  CompiledAction,
  CompiledCheck,
  CompiledException,
  CompiledPolicy,
  Snapshot,
} from '../model/snapshot/snapshot.ts';
import { fields, oneOf, optionalText, timestamp } from '../model/validation/fields.ts';
import { DEFAULT_PAGE_SIZE, type Page, type PageQuery } from './paging.ts';

const tagged = (type: TSchema, description: string): TSchema =>
  Type.Object({ type }, { additionalProperties: true, description });

const { apiVersion: _, kind: __, ...documentFields } = PolicySchema.properties;

const writtenCondition = Type.Unsafe({
  type: ['string', 'boolean', 'object'],
  description: 'As it was written.',
});

export const ListedExceptionSchema = fields({
  name: Type.String(),
  description: optionalText('What it is for.'),
  when: writtenCondition,
  expiresAt: timestamp('When it stops applying.'),
  reason: Type.String(),
});

export const ListedPolicySchema = fields(
  {
    ...documentFields,
    when: Type.Optional(writtenCondition),
    check: Type.Optional(tagged(Type.String(), 'What counts as a violation, as it was written.')),
    action: tagged(oneOf(ACTION_TYPES), 'What happens on a violation.'),
    exceptedBy: Type.Optional(
      Type.Array(ListedExceptionSchema, {
        description: 'The Exceptions that name it, expired ones included.',
      }),
    ),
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

function exceptionsByPolicy(exceptions: readonly CompiledException[] = []): Map<string, object[]> {
  const byPolicy = new Map<string, object[]>();
  for (const { policies, ...exception } of exceptions) {
    const listed = { ...exception, when: exception.when.source };
    for (const policy of policies) {
      const own = byPolicy.get(policy) ?? [];
      own.push(listed);
      byPolicy.set(policy, own);
    }
  }
  return byPolicy;
}

function toListedPolicy({ name, ...policy }: CompiledPolicy, exceptedBy?: object[]): object {
  const check = policy.check && writtenCheck(policy.check);
  return {
    name,
    ...policy,
    when: policy.when?.source,
    check,
    action: writtenAction(policy.action),
    messageExpression: policy.messageExpression?.source,
    exceptedBy,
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
  const exceptions = exceptionsByPolicy(snapshot.content.exceptions);
  return {
    items: policies.slice(start, end).map((one) => toListedPolicy(one, exceptions.get(one.name))),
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
