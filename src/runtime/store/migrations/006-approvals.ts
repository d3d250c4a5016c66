import type { Kysely } from 'kysely';
import type { ApprovalStatus } from '../../../model/guardrails/approval.ts';

export interface ApprovalRow {
  id: string;
  kind: string;
  subject_id: string;
  /** Stays `pending` past `expires_at` until the expiry job has run. */
  status: ApprovalStatus;
  /** Null also when Settings redacts it. Access and holds go by the hash. */
  tenant: string | null;
  tenant_hash: string | null;
  /** JSON, like `policies`, `state` and `decided_by`. */
  requested_by: string;
  policies: string;
  state: string;
  /** Sealed, like `comment`. */
  content: string;
  created_at: number;
  expires_at: number;
  ended_at: number | null;
  decided_by: string | null;
  comment: string | null;
}

export interface ApprovalTables {
  approvals: ApprovalRow;
}

export async function createApprovals({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('approvals')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('kind', 'text', (column) => column.notNull())
    .addColumn('subject_id', 'text', (column) => column.notNull())
    .addColumn('status', 'text', (column) => column.notNull())
    .addColumn('tenant', 'text')
    .addColumn('tenant_hash', 'text')
    .addColumn('requested_by', 'text', (column) => column.notNull())
    .addColumn('policies', 'text', (column) => column.notNull())
    .addColumn('state', 'text', (column) => column.notNull())
    .addColumn('created_at', 'bigint', (column) => column.notNull())
    .addColumn('expires_at', 'bigint', (column) => column.notNull())
    .addColumn('ended_at', 'bigint')
    .addColumn('decided_by', 'text')
    .addColumn('comment', 'text')
    .addColumn('content', 'text', (column) => column.notNull())
    .execute();
  const indexes = {
    approvals_by_time: ['created_at', 'id'],
    approvals_by_status: ['status', 'created_at', 'id'],
    approvals_by_tenant: ['tenant_hash', 'created_at', 'id'],
    approvals_by_end: ['ended_at'],
  };
  for (const [name, columns] of Object.entries(indexes)) {
    await schema.createIndex(name).on('approvals').columns(columns).execute();
  }
}
