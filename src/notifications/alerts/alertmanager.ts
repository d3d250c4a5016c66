import { type Static, Type } from '@sinclair/typebox';
import { compareText } from '../../base/compare-text.ts';
import { fitText } from '../../base/fit-text.ts';
import { ALERT_LIMITS, type AlertLevel } from '../../model/notifications/alert.ts';
import { oneOf } from '../../model/validation/fields.ts';
import type { AlertSubmission } from './incoming-alert.ts';

const TextsSchema = Type.Unsafe<Record<string, string>>({
  type: 'object',
  additionalProperties: { type: 'string' },
});

const SentAlertSchema = Type.Object({
  status: oneOf(['firing', 'resolved']),
  labels: TextsSchema,
  annotations: Type.Optional(TextsSchema),
  startsAt: Type.Optional(Type.String()),
  generatorURL: Type.Optional(Type.String()),
});

/** Unknown fields are ignored, since newer versions of Alertmanager add some. */
export const AlertmanagerSchema = Type.Object(
  {
    version: Type.Optional(oneOf(['4'])),
    truncatedAlerts: Type.Optional(Type.Integer({ minimum: 0 })),
    alerts: Type.Array(SentAlertSchema),
  },
  { description: "The body of Prometheus Alertmanager's webhook." },
);

export type AlertmanagerBody = Static<typeof AlertmanagerSchema>;

function levelOf(severity = ''): AlertLevel {
  if (/^(critical|crit|page|error|fatal|emergency|high|p1)$/i.test(severity)) return 'critical';
  return /^(info|informational|none|low|debug)$/i.test(severity) ? 'info' : 'warning';
}

const name = (text = ''): string => fitText(text, ALERT_LIMITS.nameCharacters);

function submissionOf(sent: Static<typeof SentAlertSchema>): AlertSubmission {
  const { status, labels, annotations = {}, startsAt, generatorURL } = sent;
  const { summary, description, message, ...notes } = annotations;
  const identity = Object.entries(labels).sort(([left], [right]) => compareText(left, right));
  const tags = [labels.alertname, labels.team, ...(labels.tags?.split(',') ?? [])];
  return {
    level: levelOf(labels.severity),
    title: summary || labels.alertname || 'An alert from Alertmanager',
    message: description || message,
    fields: { ...notes, ...(generatorURL && { generatorURL }), ...labels },
    tags: tags.map((tag) => name(tag?.trim())).filter(Boolean),
    service: name(labels.service || labels.job),
    environment: name(labels.environment || labels.env),
    time: startsAt,
    source: { identity, status },
  };
}

export function submissionsOf({ alerts, truncatedAlerts }: AlertmanagerBody): AlertSubmission[] {
  const submissions = alerts.map(submissionOf);
  if (!truncatedAlerts) return submissions;
  const title = 'Alertmanager left alerts out of its webhook';
  const message = `Left out: ${truncatedAlerts}. Raise or remove max_alerts in its webhook_configs.`;
  return [...submissions, { level: 'warning', title, message, service: 'alertmanager' }];
}
