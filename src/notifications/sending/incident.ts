import { hashOf } from '../../engine/state/counters.ts';
import { noticeIn } from '../../model/notifications/alert.ts';
import type { DispatchAction } from '../../model/notifications/dispatch.ts';
import type { CompiledProvider } from '../../model/notifications/provider.ts';
import { PROVIDER_TYPES } from '../../model/schema/provider.ts';
import type { PreparedEngine } from '../../runtime/snapshots/prepare.ts';
import { providerOf } from '../providers/provider-of.ts';
import { providerNamed } from './provider-caller.ts';

/** The incident that a message is about, by the name that PagerDuty knows it under. */
export function incidentOf({ payload }: DispatchAction): string | undefined {
  if (typeof payload.dedup_key === 'string' && payload.dedup_key) return payload.dedup_key;
  const notice = noticeIn(payload);
  return notice && `bylaw-${notice.fingerprint}`;
}

/** Whether the message acknowledges or resolves its incident, and so calls nobody to act. */
export function settlesIncident({ payload }: DispatchAction): boolean {
  const { event_action: event } = payload;
  return (
    event === 'acknowledge' || event === 'resolve' || noticeIn(payload)?.phase === 'resolution'
  );
}

/**
 * The same for the messages that must keep their order. The address is part of it, because a waiting
 * message keeps its old one: once a release corrects that, it must not hold up the new messages.
 */
export function orderKeyOf(action: DispatchAction, engine: PreparedEngine): string | null {
  const incident = incidentOf(action);
  const provider = incident && providerNamed(engine, action.provider);
  if (!provider) return null;
  const destination = providerOf(provider).destinationOf({ ...action, idempotencyKey: action.id });
  return hashOf(action.tenant, destination, addressOf(provider), incident);
}

/** Without the routes, of which the destination names the one that matters. */
function addressOf(provider: CompiledProvider): string {
  const endpoints = PROVIDER_TYPES[provider.type].endpoints(provider as never);
  return JSON.stringify(endpoints.filter(({ path }) => path[0] !== 'routes'));
}
