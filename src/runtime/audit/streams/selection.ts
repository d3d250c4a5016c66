import type { Expression, ExpressionBuilder, SqlBool } from 'kysely';
import { isObject } from '../../../base/json.ts';
import type { AuditRecord } from '../../../evidence/record.ts';
import type { Tables } from '../../store/tables.ts';
import type { AuditFilter } from '../read/filters.ts';

export interface StreamKind {
  readonly summary: string;
  /** SQL `like` patterns. */
  readonly actions: readonly string[];
  /** A further test, for what one SQL query cannot express in both databases. */
  readonly accepts?: (record: AuditRecord) => boolean;
}

const KINDS = {
  audit: { summary: 'every audit record', actions: ['%'] },
  decisions: { summary: 'decisions', actions: ['decision.%'] },
  'provider-calls': {
    summary: 'calls to providers and validators',
    actions: ['provider.call', 'validator.call'],
  },
  security: { summary: 'security events', actions: ['security.%'] },
  'policy-changes': { summary: 'changes to documents', actions: ['document.%'] },
  'rule-changes': {
    summary: 'changes to a `when` or `check`',
    actions: ['document.%'],
    accepts: touchesRule,
  },
} satisfies Record<string, StreamKind>;

export type StreamName = keyof typeof KINDS;

export const STREAM_KINDS: Readonly<Record<StreamName, StreamKind>> = KINDS;
export const STREAM_NAMES = Object.keys(KINDS) as readonly StreamName[];

/** Which records a reader wants, and may see. */
export interface StreamSelection {
  readonly name: StreamName;
  readonly filter: AuditFilter;
}

export function whereInStream(name: StreamName) {
  return (row: ExpressionBuilder<Tables, 'audit_records'>): Expression<SqlBool> =>
    row.or(STREAM_KINDS[name].actions.map((pattern) => row('action', 'like', pattern)));
}

const RULE_FIELDS = ['when', 'check'];

function touchesRule({ action, payload: { before, after, fields } }: AuditRecord): boolean {
  if (action === 'document.changed') {
    return Array.isArray(fields) && RULE_FIELDS.some((field) => fields.includes(field));
  }
  const document = after ?? before;
  return isObject(document) && RULE_FIELDS.some((field) => document[field] !== undefined);
}
