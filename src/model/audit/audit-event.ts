// What features hand to the audit trail, and the retention rules that both a node and `bylaw diff`
// read. The format of stored records is in src/evidence/.

import type { JsonObject } from '../../base/json.ts';

export interface Actor {
  readonly id: string;
  /** Such as `api_key`, `operator`, `node` or `anonymous`. */
  readonly type: string;
  /** Whom the caller says it acts for. Nothing checks it. */
  readonly onBehalfOf?: { readonly id: string; readonly type: string };
}

/** Something that happened, before it is redacted and hashed into a chain. */
export interface AuditEvent {
  /** Dotted, such as `decision.enforce` or `snapshot.applied`. */
  readonly action: string;
  readonly entityType: string;
  readonly entityId: string;
  readonly actor: Actor;
  /** Only keys for this tenant, or for all tenants, can read the record. */
  readonly tenant?: string;
  readonly namespace?: string;
  readonly outcome?: string;
  readonly payload: JsonObject;
}
