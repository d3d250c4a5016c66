import { sql } from 'kysely';
import { stringifyExactJson } from '../../base/exact-json.ts';
import { hashOf } from '../../engine/state/counters.ts';
import { LIMITS } from '../../model/limits.ts';
import { closesIncident } from '../../model/notifications/alert.ts';
import type { AttachmentLimits } from '../../model/notifications/attachments.ts';
import {
  type DispatchAction,
  describeAction,
  type GroupInstruction,
} from '../../model/notifications/dispatch.ts';
import type { CompiledProvider } from '../../model/notifications/provider.ts';
import type { GroupRow } from '../../runtime/store/migrations/009-workflows.ts';
import type { Store, Transaction } from '../../runtime/store/store.ts';
import { providerOf } from '../providers/provider-of.ts';
import type { RuledDispatch } from '../ruled-dispatch.ts';
import { incidentOf } from '../sending/incident.ts';
import { audienceOf } from './message.ts';

export type GroupSize = Pick<
  GroupRow,
  'size' | 'payload_bytes' | 'attachments' | 'attachment_bytes'
>;
export type OpenGroup = GroupSize & Pick<GroupRow, 'id' | 'closes_at'>;

export const EMPTY_GROUP: GroupSize = {
  size: 0,
  payload_bytes: 0,
  attachments: 0,
  attachment_bytes: 0,
};

/**
 * The key of the open group that a dispatch joins. A group survives a snapshot swap, but takes no
 * new members if its policy or provider has changed.
 */
export function slotOf({ ruling, action, engine }: RuledDispatch): string {
  const { providers, policies } = engine.snapshot.content;
  const provider = providers.find(({ name }) => name === action.provider) as CompiledProvider;
  const grouping = policies.find(({ name }) => name === ruling.policy)?.action;
  const route = providerOf(provider).destinationOf({ ...action, idempotencyKey: action.id });
  // A group is sent at the latest time of its members, so only those that are delayed alike share one.
  const delays = ruling.violations.filter((one) => one.action === 'delay').map((one) => one.policy);
  // An incident is named after one alert, and would close while the others are still live.
  const incident = closesIncident(provider.type) ? [incidentOf(action)] : [];
  const parts = [provider, grouping, route, audienceOf(action.payload), ...delays, ...incident];
  return hashOf((ruling.group as GroupInstruction).key, stringifyExactJson(parts));
}

export function withMember(load: GroupSize, action: DispatchAction): GroupSize {
  const { attachments } = describeAction(action);
  const attachmentBytes = attachments.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0);
  return {
    size: load.size + 1,
    payload_bytes: load.payload_bytes + Buffer.byteLength(stringifyExactJson(action.payload)),
    attachments: load.attachments + attachments.length,
    attachment_bytes: load.attachment_bytes + attachmentBytes,
  };
}

/** A member that is too large for any group goes alone. */
export function fitsLimits(load: GroupSize, limits: AttachmentLimits): boolean {
  return (
    load.size === 1 ||
    (load.payload_bytes <= LIMITS.groupBytes &&
      load.attachments <= limits.attachments &&
      load.attachment_bytes <= limits.attachmentBytes)
  );
}

/** Locks the group that is open in the slot, which is `fresh` if none was. */
export function lockOpenGroup(tx: Transaction, fresh: GroupRow): Promise<OpenGroup> {
  return tx
    .insertInto('message_groups')
    .values(fresh)
    .onConflict((conflict) => conflict.column('open_slot').doUpdateSet({ status: 'collecting' }))
    .returning(['id', 'closes_at', 'size', 'payload_bytes', 'attachments', 'attachment_bytes'])
    .executeTakeFirstOrThrow();
}

/** Waits for a member that is joining. Later members open a new group. */
export async function closeGroup(db: Store['db'], id: string, now: number): Promise<void> {
  const closesAt = sql<number>`case when closes_at < ${now} then closes_at else ${now} end`;
  await db
    .updateTable('message_groups')
    .set({ open_slot: null, status: 'closing', closes_at: closesAt })
    .where('id', '=', id)
    .where('open_slot', 'is not', null)
    .execute();
}
