import type { AuditRecord } from '../../../evidence/record.ts';
import type { AuditRecordRow } from '../../store/migrations/003-audit.ts';

export type { AuditRecordRow };

/** Records are found before they are loaded, since one may be a megabyte. */
export interface RecordKey {
  readonly chain_id: string;
  readonly sequence: number;
  readonly bytes: number;
}

/** A row that was tampered with still gives a record, so that verification can say where it is. */
export function rowToRecord(row: AuditRecordRow): AuditRecord {
  return {
    version: row.version,
    id: row.id,
    timestamp: timestampOf(row.time_ms),
    chainId: row.chain_id,
    sequence: row.sequence,
    action: row.action,
    outcome: row.outcome,
    entityType: row.entity_type,
    entityId: row.entity_id,
    tenant: row.tenant,
    namespace: row.namespace,
    actorId: row.actor_id,
    actorType: row.actor_type,
    onBehalfOf: row.on_behalf_of === null ? null : parseColumn(row.on_behalf_of),
    payload: parseColumn(row.payload),
    salts: row.salts,
    merkleRoot: row.merkle_root,
    prevHash: row.prev_hash,
    entryHash: row.entry_hash,
  };
}

function timestampOf(timeMs: number): string {
  return (Number.isInteger(timeMs) && new Date(timeMs).toJSON()) || String(timeMs);
}

export function parseColumn<Value>(text: string): Value {
  try {
    return JSON.parse(text);
  } catch {
    return { unreadable: String(text) } as Value;
  }
}
