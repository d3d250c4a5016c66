import { parseExactJson, stringifyExactJson } from '../../base/exact-json.ts';
import type { Actor, AuditEvent } from '../../model/audit/audit-event.ts';
import type { ActionPrivacy } from '../../runtime/audit/events/dispatch-events.ts';

/**
 * Who a run or a group belongs to, as lists and audit records show it. Redacted fields are absent.
 */
export type WorkOwner = Pick<AuditEvent, 'tenant' | 'namespace' | 'actor'>;

export function ownerOf(privacy: ActionPrivacy, caller: Actor): WorkOwner {
  const blank = { action: '', entityType: '', entityId: '', payload: {} };
  const { tenant, namespace, actor } = privacy.event({ ...blank, actor: caller });
  return { tenant, namespace, actor };
}

/** The first word of `action`, as in `workflow.ended`, is the entity type. */
export function workRecordOf(
  action: string,
  { id, ...subject }: WorkOwner & { readonly id: string },
  outcome: string,
  payload: object,
): AuditEvent {
  const [entityType] = action.split('.');
  const record = { action, entityType, entityId: id, ...subject, outcome, payload };
  return parseExactJson(stringifyExactJson(record));
}
