import { Type } from '@sinclair/typebox';
import { type Expression, type ExpressionBuilder, type SqlBool, sql } from 'kysely';
import { invalidField } from '../../../base/errors.ts';
import { quote } from '../../../base/text.ts';
import { parseTimestamp } from '../../../base/timestamp.ts';
import type { AuditRecord } from '../../../evidence/record.ts';
import type { Tables } from '../../store/tables.ts';
import { NAMED_RESULTS, namesPolicy, type PolicyFilter } from './policy-filter.ts';

const COLUMNS = {
  namespace: 'namespace',
  tenant: 'tenant',
  action: 'action',
  entityType: 'entity_type',
  entityId: 'entity_id',
  actorId: 'actor_id',
} as const;

type ExactField = keyof typeof COLUMNS;

const EXACT_FIELDS = Object.keys(COLUMNS) as ExactField[];

/** What the gateway and a dispatch record when a policy refuses. A moderation records `block`. */
const OTHER_BLOCKS = ['blocked', 'rate_limited', 'suppressed', 'throttled'];

/** The further outcomes that a filter finds, in `decision.*` records only. */
export const synonymsOf = (outcome: string): readonly string[] =>
  outcome === 'block' ? OTHER_BLOCKS : [];

const text = (description: string) => Type.Optional(Type.String({ minLength: 1, description }));

/** Spread into the query schema of a route that reads the trail. */
export const FILTER_PARAMETERS = {
  namespace: text('Only records of this namespace.'),
  tenant: text('Only records of this tenant.'),
  outcome: text('Only records with this outcome. `block` finds the blocks of every entry point.'),
  policy: text('Only decisions in which this policy was violated, faulted, skipped or excepted.'),
  policyResult: text(`With policy, only this result of it: ${NAMED_RESULTS.join(', ')}.`),
  action: text('Only records of this action, such as decision.enforce.'),
  entityType: text('Only records about this type of thing, such as decision.'),
  entityId: text('Only records about this thing, such as the id of a decision.'),
  actorId: text('Only records of this actor, such as the name of a key.'),
  onBehalfOf: text('Only records of calls made on behalf of this id.'),
  from: text('Only records at or after this RFC 3339 time or date.'),
  to: text('Only records before this RFC 3339 time or date.'),
};

export type FilterQuery = { readonly [Name in keyof typeof FILTER_PARAMETERS]?: string };

export interface AuditFilter {
  readonly exact: readonly (readonly [field: ExactField, value: string])[];
  readonly outcome: string | undefined;
  readonly policy: PolicyFilter | undefined;
  readonly onBehalfOf: string | undefined;
  readonly fromMs: number | undefined;
  readonly toMs: number | undefined;
  /** The tenants that the reader may see. Undefined means all, including records with no tenant. */
  readonly tenants: readonly string[] | undefined;
}

export function readFilter(
  query: FilterQuery,
  tenants: readonly string[] | undefined,
): AuditFilter {
  const exact = EXACT_FIELDS.flatMap((field) => {
    const value = query[field];
    return value === undefined ? [] : [[field, value] as const];
  });
  const { outcome, onBehalfOf } = query;
  return {
    exact,
    outcome,
    policy: readPolicy(query),
    onBehalfOf,
    ...readTimeRange(query),
    tenants,
  };
}

function readPolicy({ policy: name, policyResult }: FilterQuery): PolicyFilter | undefined {
  if (policyResult === undefined)
    return name === undefined ? name : { name, results: NAMED_RESULTS };
  if (name === undefined) throw invalidField('policyResult', 'policyResult needs a policy');
  const results = NAMED_RESULTS.filter((result) => result === policyResult);
  if (results.length > 0) return { name, results };
  const cause = `policyResult cannot be ${quote(policyResult)}: use ${NAMED_RESULTS.join(', ')}`;
  throw invalidField('policyResult', cause);
}

export function readTimeRange(
  query: Pick<FilterQuery, 'from' | 'to'>,
): Pick<AuditFilter, 'fromMs' | 'toMs'> {
  const [fromMs, toMs] = [readTime('from', query.from), readTime('to', query.to)];
  if (fromMs !== undefined && toMs !== undefined && toMs < fromMs) {
    throw invalidField('to', 'to is earlier than from');
  }
  return { fromMs, toMs };
}

function readTime(name: string, value: string | undefined): number | undefined {
  if (value === undefined) return undefined;
  const time = /^\d{4}-\d\d-\d\d$/.test(value) ? `${value}T00:00:00Z` : value;
  // A "+" that was not escaped in the URL arrives as a space.
  const timeMs = parseTimestamp(time.replace(/ (\d\d:\d\d)$/, '+$1'));
  if (timeMs !== undefined) return timeMs;
  throw invalidField(
    name,
    `${name} cannot be ${quote(value)}: use 2030-01-31 or 2030-01-31T18:00:00Z`,
  );
}

/** For `.where(whereFilter(filter))` on `audit_records`. It leaves `policy` to `keepNamingPolicy`. */
export function whereFilter({ exact, outcome, onBehalfOf, fromMs, toMs, tenants }: AuditFilter) {
  return (row: ExpressionBuilder<Tables, 'audit_records'>): Expression<SqlBool> => {
    const tests = exact.map(
      ([field, value]): Expression<SqlBool> => row(COLUMNS[field], '=', value),
    );
    if (outcome !== undefined) {
      const synonyms = synonymsOf(outcome).map((other) =>
        row.and([row('outcome', '=', other), row('action', 'like', 'decision.%')]),
      );
      tests.push(row.or([row('outcome', '=', outcome), ...synonyms]));
    }
    if (onBehalfOf !== undefined) {
      const start = `{"id":${JSON.stringify(onBehalfOf)},`;
      tests.push(sql`substr(on_behalf_of, 1, length(${start})) = ${start}`);
    }
    if (fromMs !== undefined) tests.push(row('time_ms', '>=', fromMs));
    if (toMs !== undefined) tests.push(row('time_ms', '<', toMs));
    if (tenants) tests.push(tenants.length > 0 ? row('tenant', 'in', tenants) : row.or([]));
    return row.and(tests);
  };
}

/** The whole filter, for a record that has been read. */
export function matchesFilter(record: AuditRecord, filter: AuditFilter): boolean {
  const { exact, outcome, policy, onBehalfOf, fromMs, toMs, tenants } = filter;
  if (tenants && (record.tenant === null || !tenants.includes(record.tenant))) return false;
  if (fromMs !== undefined && Date.parse(record.timestamp) < fromMs) return false;
  if (toMs !== undefined && Date.parse(record.timestamp) >= toMs) return false;
  if (outcome !== undefined && !hasOutcome(record, outcome)) return false;
  if (onBehalfOf !== undefined && record.onBehalfOf?.id !== onBehalfOf) return false;
  if (policy !== undefined && !namesPolicy(record.action, record.payload, policy)) return false;
  return exact.every(([field, value]) => record[field] === value);
}

function hasOutcome({ action, outcome }: AuditRecord, wanted: string): boolean {
  if (outcome === wanted) return true;
  return action.startsWith('decision.') && synonymsOf(wanted).includes(outcome ?? '');
}

export function selectsAll({ exact, ...others }: AuditFilter): boolean {
  return exact.length === 0 && Object.values(others).every((value) => value === undefined);
}
