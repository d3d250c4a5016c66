import { createHash } from 'node:crypto';
import { type Static, Type } from '@sinclair/typebox';
import { fitText } from '../../base/fit-text.ts';
import type { Json, JsonObject } from '../../base/json.ts';
import type { ProviderOf } from '../../model/notifications/provider.ts';
import { PAGERDUTY_URL } from '../../model/schema/providers/pagerduty.ts';
import { oneOf } from '../../model/validation/fields.ts';
import type { Adapter } from './adapter.ts';
import { alertSummaryOf, headlineOf } from './alert-wording.ts';
import { hasText } from './chat/content.ts';
import { checkReachable } from './check-reachable.ts';
import { fitJson } from './fit-json.ts';
import { unsentNote } from './notes.ts';
import { invalidPayload, payloadCheck } from './payload.ts';
import type { ProviderMessage } from './provider.ts';
import type { ProviderCall } from './provider-call.ts';
import { everyRoute, routeOf } from './routes.ts';
import {
  callService,
  joinReason,
  jsonRequest,
  type ReplyReader,
  urlUnder,
} from './service-call.ts';

type Settings = ProviderOf<'pagerduty'>;

const SEVERITIES = ['critical', 'error', 'warning', 'info'] as const;
const MAX_SUMMARY_LENGTH = 1024;
const MAX_NAME_LENGTH = 255;
/** Leaves room for the other fields in an event of 512 KB. */
const MAX_DETAILS_BYTES = 490_000;
const PAUSE_AFTER_429_MS = 30_000;

const PayloadSchema = Type.Object({
  event_action: Type.Optional(oneOf(['trigger', 'acknowledge', 'resolve'])),
  dedup_key: Type.Optional(Type.String({ minLength: 1 })),
  summary: Type.Optional(Type.String()),
  severity: Type.Optional(oneOf(SEVERITIES)),
  source: Type.Optional(Type.String()),
  custom_details: Type.Optional(Type.Unsafe<Json>({})),
});

type Payload = Static<typeof PayloadSchema>;

const checkShape = payloadCheck(PayloadSchema);

const REPLIES: ReplyReader = {
  succeeded: ({ status }) => status === 'success',
  explain({ message, errors }, { status, headers, body }) {
    // A wrong key may be answered in plain text.
    const isWrongKey = status === 400 && /routing.key/i.test(body.toString());
    return {
      reason: joinReason(message, errors) || (isWrongKey ? 'the routing key is not valid' : ''),
      kind: isWrongKey ? 'configuration' : undefined,
      retryAfterMs: status === 429 && !headers['retry-after'] ? PAUSE_AFTER_429_MS : undefined,
    };
  },
};

const urlOf = ({ baseUrl = PAGERDUTY_URL }: Settings): string => urlUnder(baseUrl, '/v2/enqueue');

/** Revealing each key shows that it is set, and has it scrubbed from answers. */
function requireKeys({ routingKey, routes }: Settings, call: ProviderCall): void {
  for (const key of everyRoute(routingKey, routes)) call.reveal(key);
}

/** Without a key each try would open an incident. Cutting a long one could merge two incidents. */
function dedupKeyOf({ payload, idempotencyKey }: ProviderMessage): string {
  const { dedup_key }: Payload = payload;
  if (dedup_key && dedup_key.length <= MAX_NAME_LENGTH) return dedup_key;
  return createHash('sha256')
    .update(dedup_key ?? idempotencyKey)
    .digest('hex');
}

function triggerOf({ payload, metadata, namespace }: ProviderMessage): object {
  const { summary = '', severity, source, custom_details }: Payload = payload;
  return {
    summary: fitText(summary.trim(), MAX_SUMMARY_LENGTH),
    severity: severity ?? SEVERITIES.find((one) => one === metadata?.level) ?? 'error',
    source: fitText(source?.trim() || namespace, MAX_NAME_LENGTH),
    custom_details: custom_details && fitJson(custom_details, MAX_DETAILS_BYTES),
  };
}

export const pagerduty: Adapter<Settings> = {
  alert(notice): JsonObject {
    const { phase, level, fingerprint, title, ...details } = notice;
    const dedup_key = `bylaw-${fingerprint}`;
    if (phase === 'resolution') return { event_action: 'resolve', dedup_key };
    return {
      dedup_key,
      summary: `${headlineOf(notice)} ${alertSummaryOf(notice) && `(${alertSummaryOf(notice)})`}`,
      severity: level,
      source: notice.service ?? '',
      custom_details: { phase, ...details },
    };
  },

  plainMessage: {
    field: 'summary',
    payload: (text) => ({ summary: text.trim().split('\n', 1).join(), custom_details: { text } }),
  },

  validate(payload) {
    checkShape(payload);
    const { event_action = 'trigger', summary, dedup_key }: Payload = payload;
    if (event_action === 'trigger') {
      if (!hasText(summary)) throw invalidPayload('a trigger needs a "summary"');
    } else if (!dedup_key) {
      throw invalidPayload(`${event_action} needs the "dedup_key" of the trigger`);
    }
  },

  note(payload) {
    const { event_action = 'trigger' }: Payload = payload;
    const ofTrigger = event_action === 'trigger' ? Object.keys(PayloadSchema.properties) : [];
    return unsentNote(payload, ['event_action', 'dedup_key', ...ofTrigger]);
  },

  destination: (message, { routes, routingKey }) => routeOf(message, routes) ?? routingKey,

  async send(message, settings, call) {
    const { event_action = 'trigger' }: Payload = message.payload;
    requireKeys(settings, call);
    const dedup_key = dedupKeyOf(message);
    const event = {
      routing_key: call.reveal(routeOf(message, settings.routes) ?? settings.routingKey),
      event_action,
      dedup_key,
      payload: event_action === 'trigger' ? triggerOf(message) : undefined,
    };
    await callService(jsonRequest(urlOf(settings), event), REPLIES, call);
    return { body: { status: 'success', dedup_key } };
  },

  async check(settings, call) {
    requireKeys(settings, call);
    return `${await checkReachable([urlOf(settings)], call)}; only an event can test a routing key`;
  },
};
