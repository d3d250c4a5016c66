import { stringifyExactJson } from '../../../base/exact-json.ts';
import { fitText } from '../../../base/fit-text.ts';
import type { JsonObject } from '../../../base/json.ts';
import { formatTimestamp, parseTimestamp } from '../../../base/timestamp.ts';
import { ALERT_LIMITS, type Alert, type AlertReport } from '../../../model/notifications/alert.ts';

function fieldsOf(fields: JsonObject): Record<string, string> {
  const all = Object.entries(fields).filter(([, value]) => value !== undefined);
  const room = all.length > ALERT_LIMITS.fields ? ALERT_LIMITS.fields - 1 : all.length;
  const kept = all.slice(0, room).map(([name, value]) => {
    const text = typeof value === 'string' ? value : stringifyExactJson(value);
    return [
      fitText(name, ALERT_LIMITS.nameCharacters),
      fitText(text, ALERT_LIMITS.fieldCharacters),
    ];
  });
  if (room < all.length) kept.push(['…', `${all.length - room} more fields`]);
  return Object.fromEntries(kept);
}

/** Cuts a report to the limits: a long alert is still worth sending. */
export function alertOf(report: AlertReport, nowMs: number): Alert {
  const { level, title, message = '', stack, fields = {}, tags = [], time } = report;
  const { service, environment } = report;
  return {
    level,
    title: fitText(title, ALERT_LIMITS.titleCharacters),
    message: fitText(message, ALERT_LIMITS.messageCharacters),
    ...(stack && { stack: fitText(stack, ALERT_LIMITS.stackCharacters) }),
    fields: fieldsOf(fields),
    tags: tags.slice(0, ALERT_LIMITS.tags),
    ...(service && { service }),
    ...(environment && { environment }),
    time: formatTimestamp(parseTimestamp(time ?? '') ?? nowMs),
  };
}

/** Replaces an alert when the limit on live alerts is reached. It is aggregated like any other. */
export function overflowOf(alert: Alert): { key: string; alert: Alert } {
  const { level, title, service, time } = alert;
  const latest = service ? `${title} (${service})` : title;
  const message = `The limit on live alerts is reached, so new kinds are counted together. The latest: ${latest}`;
  return {
    key: `overflow/${level}`,
    alert: { level, title: 'Too many different alerts', message, fields: {}, tags: [], time },
  };
}
