import { type Static, Type } from '@sinclair/typebox';
import { compareText } from '../../base/compare-text.ts';
import { fitText } from '../../base/fit-text.ts';
import { formatCount } from '../../base/text.ts';
import { formatTimestamp, parseTimestamp } from '../../base/timestamp.ts';
import { ALERT_LEVELS, ALERT_LIMITS, type AlertLevel } from '../../model/notifications/alert.ts';
import { oneOf } from '../../model/validation/fields.ts';
import { shortHashOf } from './aggregation/fingerprint.ts';
import type { AlertSubmission, SourceReport } from './incoming-alert.ts';

type Texts = Record<string, string>;

/** Leaves room in a message for the line that counts the alerts that are not listed. */
const LIST_CHARACTERS = ALERT_LIMITS.messageCharacters - 100;

const TextsSchema = Type.Unsafe<Texts>({
  type: 'object',
  additionalProperties: { type: 'string' },
});

const SentAlertSchema = Type.Object({
  status: oneOf(['firing', 'resolved']),
  labels: TextsSchema,
  annotations: Type.Optional(TextsSchema),
  startsAt: Type.Optional(Type.String()),
  endsAt: Type.Optional(Type.String()),
  generatorURL: Type.Optional(Type.String()),
  // Only Grafana sends these.
  valueString: Type.Optional(Type.String()),
  dashboardURL: Type.Optional(Type.String()),
  panelURL: Type.Optional(Type.String()),
  silenceURL: Type.Optional(Type.String()),
});

/** Unknown fields are ignored, since newer versions of Alertmanager add some. */
export const AlertmanagerSchema = Type.Object(
  {
    version: Type.Optional(oneOf(['4', '1'], { description: "Alertmanager's, or Grafana's." })),
    receiver: Type.Optional(Type.String()),
    groupKey: Type.Optional(Type.String()),
    truncatedAlerts: Type.Optional(Type.Integer({ minimum: 0 })),
    alerts: Type.Array(SentAlertSchema),
  },
  { description: "The body of Prometheus Alertmanager's webhook, or of Grafana's." },
);

export type AlertmanagerBody = Static<typeof AlertmanagerSchema>;
type SentAlert = Static<typeof SentAlertSchema>;

function levelOf({ labels: { severity = '' } }: SentAlert): AlertLevel {
  if (/^(critical|crit|page|error|fatal|emergency|high|p1)$/i.test(severity)) return 'critical';
  return /^(info|informational|none|low|debug)$/i.test(severity) ? 'info' : 'warning';
}

const name = (text = ''): string => fitText(text, ALERT_LIMITS.nameCharacters);

const identityOf = ({ labels }: SentAlert): unknown =>
  Object.entries(labels).sort(([left], [right]) => compareText(left, right));

/** Earliest first. Go writes a time that is not set as the year 1. */
function timesOf(alerts: readonly SentAlert[], field: 'startsAt' | 'endsAt'): number[] {
  const times = alerts.map((one) => parseTimestamp(one[field] ?? '') ?? 0);
  return [...new Set(times)].filter((timeMs) => timeMs > 0).sort((a, b) => a - b);
}

function notesOf(sent: SentAlert): Texts {
  const { annotations, valueString, generatorURL, dashboardURL, panelURL, silenceURL } = sent;
  const more = Object.entries({ valueString, generatorURL, dashboardURL, panelURL, silenceURL });
  return { ...annotations, ...(Object.fromEntries(more.filter(([, text]) => text)) as Texts) };
}

function commonTo([first = {}, ...others]: readonly Texts[]): Texts {
  const isShared = ([key, text]: [string, string]): boolean =>
    others.every((other) => other[key] === text);
  return Object.fromEntries(Object.entries(first).filter(isShared));
}

/** A line for each alert, with the labels that set it apart. */
function listOf(alerts: readonly SentAlert[], common: Texts, heading: string | undefined): string {
  const lines = heading ? [fitText(heading, LIST_CHARACTERS / 2)] : [];
  let room = LIST_CHARACTERS - (lines[0]?.length ?? 0);
  for (const [at, { labels }] of alerts.entries()) {
    const own = Object.entries(labels).filter(([key]) => !Object.hasOwn(common, key));
    const line = own.map(([key, text]) => `${key}=${text}`).join(', ');
    room -= line.length + 1;
    if (room < 0) return [...lines, `and ${formatCount(alerts.length - at)} more`].join('\n');
    lines.push(line);
  }
  return lines.join('\n');
}

/** One alert for all of these. While any of them fires, it describes those that do. */
function submissionOf(all: readonly SentAlert[], identity: unknown): AlertSubmission {
  const firing = all.filter(({ status }) => status === 'firing');
  const alerts = firing.length > 0 ? firing : all;
  const labels = commonTo(alerts.map((one) => one.labels));
  const { summary, description, message, ...notes } = commonTo(alerts.map(notesOf));
  const title = summary || labels.alertname || 'An alert from Alertmanager';
  const tags = [labels.alertname, labels.team, ...(labels.tags?.split(',') ?? [])];
  const levels = new Set(alerts.map(levelOf));
  const source: SourceReport = {
    status: firing.length > 0 ? 'firing' : 'resolved',
    startsMs: timesOf(alerts, 'startsAt'),
    newestMs: timesOf(all, 'startsAt').at(-1),
    endsMs: timesOf(alerts, 'endsAt').at(-1),
    members: alerts.map((one) => shortHashOf(identityOf(one)).slice(0, 12)),
  };
  const [text, isOne] = [description || message, alerts.length === 1];
  return {
    level: ALERT_LEVELS.findLast((level) => levels.has(level)) ?? 'warning',
    title: isOne ? title : `${title} (${formatCount(alerts.length)} alerts)`,
    message: isOne ? text : listOf(alerts, labels, text),
    // Labels come first, since formats cut the last fields, and they win over annotations.
    fields: { ...labels, ...notes, ...labels },
    tags: tags.map((tag) => name(tag?.trim())).filter(Boolean),
    service: name(labels.service || labels.job),
    environment: name(labels.environment || labels.env),
    time: source.startsMs.map(formatTimestamp)[0],
    source: { ...source, identity },
  };
}

export function submissionsOf(body: AlertmanagerBody, asGroup: boolean): AlertSubmission[] {
  const { alerts, receiver, groupKey, truncatedAlerts } = body;
  const each = alerts.map((one) => submissionOf([one], identityOf(one)));
  const hasGroup = groupKey !== undefined && alerts.length > 0;
  const group = hasGroup ? [submissionOf(alerts, { receiver, groupKey })] : [];
  const [chosen, others] = asGroup && hasGroup ? [group, each] : [each, group];
  // What began before the setting was changed must still end.
  const leftovers = others.filter(({ source }) => source?.status === 'resolved');
  const submissions = [...chosen, ...leftovers.map((one) => ({ ...one, isLeftover: true }))];
  if (!truncatedAlerts) return submissions;
  const title = 'Alertmanager left alerts out of its webhook';
  const message = `Left out: ${truncatedAlerts}. Raise or remove max_alerts in its webhook_configs.`;
  return [...submissions, { level: 'warning', title, message, service: 'alertmanager' }];
}
