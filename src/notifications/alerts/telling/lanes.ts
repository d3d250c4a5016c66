import { randomUUID } from 'node:crypto';
import { BylawError, ERROR_CODES } from '../../../base/errors.ts';
import { hashOfTenant } from '../../../model/access/tenant-hash.ts';
import { ALERT_NAMESPACE, dispatchRequestOfNotice } from '../../../model/notifications/alert.ts';
import { bulkInsert } from '../../../runtime/store/bulk-insert.ts';
import type { NewJob } from '../../../runtime/store/jobs/job.ts';
import type { AlertNoticeRow } from '../../../runtime/store/migrations/011-alerts.ts';
import type { Store, Transaction } from '../../../runtime/store/store.ts';
import type { Dependencies } from '../../dependencies.ts';
import { openJson, sealJson } from '../../sending/stored-json.ts';
import { shortHashOf } from '../aggregation/fingerprint.ts';
import type { PlacedNotice } from './audience.ts';
import type { Listener } from './listener.ts';

export const SEND_JOB = 'alerts.send';

const INSERT = { into: 'alert_notices (id, lane, tenant_hash, place, content)', onConflict: '' };

export interface WaitingNotice extends PlacedNotice {
  /** For a resolution: the alert was a one-off, and those are not resolved. */
  readonly isOnlyForIncidents?: boolean | undefined;
  /** For a resolution: the alert's source, such as Alertmanager, has ended it. */
  readonly isBySource?: boolean | undefined;
  /** For a resolution that has been addressed. */
  readonly listener?: Listener;
}

type InLane = Pick<PlacedNotice, 'provider' | 'notice'>;

/** A lane holds the notices of one alert for one of `alerts.providers`, in order. */
export const laneOf = ({ provider, notice }: InLane): string => `${provider}/${notice.fingerprint}`;

export const audienceIdOf = (one: InLane): string => shortHashOf(laneOf(one));

/** The id is all of a notice that survives every policy, so it names the notice's audience. */
export const newNoticeId = (audienceId?: string): string =>
  `alert:${audienceId ? `${audienceId}:` : ''}${randomUUID()}`;

/** Undefined for other dispatches, and for an episode whose listeners were not recorded. */
export const audienceIdIn = (dispatchId: string): string | undefined =>
  /^alert:([0-9a-f]{32}):/.exec(dispatchId)?.[1];

export function dispatchRequestOf({ id, tenant, provider, notice }: PlacedNotice): object {
  return { id, namespace: ALERT_NAMESPACE, tenant, provider, ...dispatchRequestOfNotice(notice) };
}

export function laneJobOf(one: PlacedNotice): NewJob {
  const queue = `${SEND_JOB}:${one.provider}`;
  return { type: SEND_JOB, queue, tenantHash: hashOfTenant(one.tenant), payload: laneOf(one) };
}

export async function addToLanes(
  tx: Transaction,
  { cipher, jobs }: Dependencies<'cipher' | 'jobs'>,
  notices: readonly WaitingNotice[],
): Promise<void> {
  const rows = notices.map(({ id, place, ...one }) => [
    id,
    laneOf(one),
    hashOfTenant(one.tenant),
    place,
    sealJson(cipher, one, id),
  ]);
  await bulkInsert(tx, INSERT, rows);
  for (const one of new Map(notices.map((one) => [laneOf(one), one])).values())
    await jobs.enqueue(tx, laneJobOf(one));
}

export function firstInLane(db: Store['db'], lane: string): Promise<AlertNoticeRow | undefined> {
  const waiting = db.selectFrom('alert_notices').selectAll().where('lane', '=', lane);
  return waiting.orderBy('place').orderBy('id').limit(1).executeTakeFirst();
}

export function openNotice(
  { cipher }: Dependencies<'cipher'>,
  { id, place, content }: AlertNoticeRow,
): WaitingNotice {
  return { ...openJson<WaitingNotice>(cipher, content, id), id, place };
}

/** False if another job has removed it first. */
export async function removeFromLane(tx: Transaction, id: string): Promise<boolean> {
  const removal = tx.deleteFrom('alert_notices').where('id', '=', id);
  return (await removal.executeTakeFirstOrThrow()).numDeletedRows > 0n;
}

/** Dispatching it again would not help: a new snapshot may have removed the provider, for example. */
export const isRefusal = (error: unknown): boolean =>
  error instanceof BylawError && ERROR_CODES[error.code].httpStatus < 429;
