import type { Json } from '../../base/json.ts';
import type { AuditEvent } from '../../model/audit/audit-event.ts';
import type { CompiledProvider } from '../../model/notifications/provider.ts';
import type { ActionPrivacy } from '../../runtime/audit/events/dispatch-events.ts';
import type { SendAttempt } from './outgoing.ts';
import type { CallMeasurement } from './provider-health.ts';

/** The redacted `provider.call` audit record of one attempt. */
export function callRecordOf(
  { name, type }: CompiledProvider,
  { action, actor, engine, failures, idempotencyKey, trace }: SendAttempt,
  { latencyMs, error, status }: CallMeasurement,
  privacy: ActionPrivacy,
): AuditEvent {
  const payload: Record<string, Json> = {
    attempt: failures + 1,
    dispatchId: privacy.hide(action.id),
    idempotencyKey: privacy.hide(idempotencyKey),
    latencyMs,
    provider: name,
    snapshot: engine.snapshot.id,
    type,
  };
  if (typeof status === 'number') payload.status = status;
  if (name !== action.provider) payload.fallbackFrom = action.provider;
  if (trace) payload.traceId = trace.traceId;
  if (error) payload.errorKind = error.kind;
  if (error && privacy.isOpen) payload.error = error.message;
  const outcome = error ? 'error' : 'sent';
  return privacy.event({
    action: 'provider.call',
    entityType: 'provider',
    entityId: name,
    actor,
    outcome,
    payload,
  });
}
