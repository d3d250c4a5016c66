import { BylawError, type ErrorCode } from '../../base/errors.ts';
import { formatTimestamp } from '../../base/timestamp.ts';
import { type ModerationRun, moderationOf } from '../../engine/moderation/run.ts';
import type { AuditEvent } from '../../model/audit/audit-event.ts';
import type { Moderation } from '../../model/guardrails/moderation.ts';
import type { ModerationRow } from './rows.ts';

/** Unlike an outage, these last until an operator acts. */
const PERMANENT_CODES: readonly ErrorCode[] = [
  'SECRET_UNAVAILABLE',
  'DECRYPTION_FAILED',
  'SNAPSHOT_INVALID',
];

export function isPermanent(error: unknown): error is BylawError {
  return error instanceof BylawError && PERMANENT_CODES.includes(error.code);
}

/** Stands in for a run that cannot be decrypted: only its id, time and snapshot are known. */
export function unreadableRun(
  { id, changed_at: timeMs }: ModerationRow,
  snapshot: string,
): ModerationRun {
  return { id, snapshot, timeMs, request: { content: '' }, names: [], turns: [], changed: {} };
}

/** What a list shows of such a run. */
export function unreadableModeration(row: ModerationRow, cause: BylawError): Moderation {
  const error = `the run cannot be read: ${cause.message}`;
  return { ...moderationOf(unreadableRun(row, '')), status: row.status, result: null, error };
}

/** The content is left out, since the masks that were still to come have not run. */
export function failedModeration(run: ModerationRun, cause: BylawError, now: number): Moderation {
  const { content: _, policies, ...known } = moderationOf(run);
  return {
    ...known,
    status: 'completed',
    result: 'failure',
    error: `the run could not go on: ${cause.message}`,
    policies: policies.map((one) =>
      one.result === 'pending' ? { ...one, result: 'abandoned' } : one,
    ),
    completedAt: formatTimestamp(now),
  };
}

/** Holds nothing of the request, since the run's own redaction settings cannot be loaded. */
export function failureEvent({ id, snapshot, error }: Moderation, nodeId: string): AuditEvent {
  return {
    action: 'moderation.failed',
    entityType: 'moderation',
    entityId: id,
    actor: { id: nodeId, type: 'node' },
    outcome: 'failure',
    payload: { snapshot, error: error ?? null },
  };
}
