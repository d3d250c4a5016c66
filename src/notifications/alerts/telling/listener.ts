import { isObject, type JsonObject } from '../../../base/json.ts';
import { closesIncident, noticeIn } from '../../../model/notifications/alert.ts';
import type { DispatchAction, Recheck } from '../../../model/notifications/dispatch.ts';
import { DEFAULT_DELIVERY, providerTypeOf } from '../../../model/notifications/provider.ts';
import type { Routes } from '../../../model/schema/providers/provider-fields.ts';
import type { PreparedEngine } from '../../../runtime/snapshots/prepare.ts';
import { isUnavailable } from '../../../runtime/store/database.ts';
import type { Dependencies } from '../../dependencies.ts';
import { routeOf } from '../../providers/routes.ts';
import type { SentMessage } from '../../sending/outgoing.ts';
import { providerNamed } from '../../sending/provider-caller.ts';
import { shortHashOf } from '../aggregation/fingerprint.ts';

/** Spread over a provider's settings, it resets those that do not affect where a message goes. */
const NO_ADDRESS = { ...DEFAULT_DELIVERY, rateLimit: undefined, description: undefined };

/** A place that a message about an alert has reached. */
export interface Listener {
  /** Names its hold on the snapshot, and later the dispatch of its resolution. */
  readonly id: string;
  /** The same for messages that reach the same people. */
  readonly key: string;
  readonly provider: string;
  readonly snapshot: string;
  readonly hasIncident: boolean;
  /** When the policies allowed the first message that reached it. */
  readonly allowedAt: string;
  /** The fields of the payload, such as `to`, and of the metadata that chose the recipients. */
  readonly recipients: JsonObject;
  readonly routing: JsonObject;
}

/** What a send tells of its listener. */
export interface Heard
  extends Pick<SentMessage, 'provider' | 'engine' | 'isStep'>,
    Partial<Pick<SentMessage, 'response'>> {
  readonly action: Pick<DispatchAction, 'payload' | 'metadata' | 'createdAt'>;
}

const addressOf = (engine: PreparedEngine | undefined, provider: string): string =>
  shortHashOf({ ...NO_ADDRESS, ...providerNamed(engine, provider), ...NO_ADDRESS });

const pick = (from: JsonObject, names: readonly string[]): JsonObject =>
  Object.fromEntries(Object.entries(from).filter(([name]) => names.includes(name)));

/** Undefined for a workflow's step that calls an API with a payload of its own. */
export function listenerOf(sent: Heard, id: string): Listener | undefined {
  const { action, provider, engine, response, isStep } = sent;
  const settings = providerNamed(engine, provider);
  const hasNotice = noticeIn(action.payload) !== undefined;
  if (!settings || (isStep && !hasNotice && settings.type === 'webhook')) return undefined;
  const hasIncident = closesIncident(settings.type);
  const { audienceFields = [] } = providerTypeOf(settings.type);
  const { event_action: _, ...named } = pick(action.payload, audienceFields);
  // A payload that a template made has a dedup key that only the answer tells.
  const opened = hasIncident && !hasNotice && isObject(response?.body) ? response.body : {};
  const recipients = { ...named, ...pick(opened as JsonObject, ['dedup_key']) };
  const route = routeOf(action, (settings as { routes?: Routes<unknown> }).routes);
  const key = shortHashOf([addressOf(engine, provider), route, recipients]);
  const routing = pick(action.metadata, ['tags', 'level']);
  const [snapshot, allowedAt] = [engine.snapshot.id, action.createdAt];
  return { id, key, provider, snapshot, hasIncident, allowedAt, recipients, routing };
}

/**
 * Whether a release has changed where a provider's messages go since `snapshot`. `former` is absent
 * if that snapshot cannot be loaded, as when the secrets of the old address are gone.
 */
export async function addressChange(
  { snapshots, running }: Dependencies<'snapshots' | 'running'>,
  { snapshot, provider }: Pick<Listener, 'snapshot' | 'provider'>,
): Promise<{ readonly former: PreparedEngine | undefined } | undefined> {
  const former = await snapshots.engineOf(snapshot).catch((error: unknown) => {
    if (isUnavailable(error)) throw error;
    return undefined;
  });
  return addressOf(former, provider) === addressOf(running(), provider) ? undefined : { former };
}

/**
 * Rules on a resolution for one listener. Its onset has settled where it goes, so only `mask`,
 * `modify` and `block` policies apply: those for the lane's provider, and for the listener's.
 * Nothing blocks the closing of an incident, which sends none of the alert's text.
 */
export function resolutionRule(
  engine: PreparedEngine,
  listener: Listener,
  laneProvider: string,
): PreparedEngine['rule'] {
  const { provider, hasIncident } = listener;
  return async (received, options) => {
    const check = async (action: DispatchAction, name: string): Promise<Recheck> => {
      const now = await engine.recheck(action, name, 'step', options);
      if (now.allowed || (await engine.recheck(asOnset(action), name, 'step', options)).allowed)
        return now;
      // A block that stops every phase for a time, as at night, spares what began before it.
      const timeMs = Date.parse(listener.allowedAt);
      return engine.recheck(action, name, 'step', { ...options, timeMs });
    };
    const first = await check(received, laneProvider);
    const last = provider === laneProvider ? first : await check(first.action, provider);
    const { allowed, policy, action, ...found } = last;
    const isSent = allowed || hasIncident;
    return {
      id: received.id,
      snapshot: engine.snapshot.id,
      outcome: isSent ? 'executed' : 'suppressed',
      policy: isSent ? null : policy,
      provider,
      ...found,
      received,
      action: addressed(action, listener, engine),
      events: [],
      claims: [],
    };
  };
}

function asOnset({ payload, metadata, ...action }: DispatchAction): DispatchAction {
  const alert = { ...(payload.alert as JsonObject), phase: 'onset' };
  return { ...action, payload: { ...payload, alert }, metadata: { ...metadata, phase: 'onset' } };
}

/** A `modify` policy may choose other recipients by now, as a rota does. */
function addressed(action: DispatchAction, to: Listener, engine: PreparedEngine): DispatchAction {
  const settings = providerNamed(engine, to.provider);
  const chosen = (settings && providerTypeOf(settings.type).audienceFields) ?? [];
  const content = Object.entries(action.payload).filter(([name]) => !chosen.includes(name));
  const payload = { ...Object.fromEntries(content), ...to.recipients };
  return { ...action, payload, metadata: { ...action.metadata, ...to.routing } };
}
