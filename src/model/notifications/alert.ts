import { DAY_MS } from '../../base/duration.ts';
import { stringifyExactJson } from '../../base/exact-json.ts';
import { isObject, type JsonObject } from '../../base/json.ts';
import { formatTimestamp } from '../../base/timestamp.ts';

export const ALERT_LEVELS = ['info', 'warning', 'critical'] as const;
export const ALERT_PHASES = ['onset', 'ramp', 'sustained', 'resolution'] as const;
export type AlertLevel = (typeof ALERT_LEVELS)[number];
export type AlertPhase = (typeof ALERT_PHASES)[number];

const ALERT_ACTION_TYPE = 'alert';
export const ALERT_NAMESPACE = 'alerts';
export const DEFAULT_ALERT_TENANT = 'default';
const NOTICE_FORMAT = 'bylaw.alert/v1';

/** Text past its limit is cut. A request past its limit is refused. */
export const ALERT_LIMITS = {
  requestBytes: 1024 * 1024,
  alertmanagerBytes: 4 * 1024 * 1024,
  batch: 500,
  /** The id, service, environment and each tag, which are refused rather than cut. */
  nameCharacters: 200,
  tags: 50,
  titleCharacters: 500,
  messageCharacters: 4000,
  stackCharacters: 8000,
  fields: 50,
  fieldCharacters: 1000,
  /** Live fingerprints of one tenant, and of all together. */
  liveOfTenant: 1000,
  live: 10_000,
  /** With the ones that count what overflows. */
  liveWithOverflow: 11_000,
  /** Alerts that wait on one node to be counted, and messages that wait to be dispatched. */
  waiting: 10_000,
  unsent: 100_000,
  /** Matches of one normalizer in one text. */
  replacements: 256,
  /** How long a node remembers the id of an alert. */
  idKeptMs: DAY_MS,
} as const;

/** The body of `POST /v1/alerts`, or one item of its `{alerts: [...], tenant?}`. */
export interface AlertReport {
  /** An id that the node has seen is not counted again. */
  readonly id?: string | undefined;
  /** When it happened, in RFC 3339. It is shown, and moves no window. */
  readonly time?: string | undefined;
  readonly level: AlertLevel;
  readonly title: string;
  readonly message?: string | undefined;
  readonly stack?: string | undefined;
  readonly fields?: JsonObject | undefined;
  readonly tags?: readonly string[] | undefined;
  readonly service?: string | undefined;
  readonly environment?: string | undefined;
}

/** The answer, with status 202, once the alerts are stored. */
export interface AlertReceipt {
  readonly accepted: number;
  readonly duplicates: number;
  /** Of a level that their environment does not send. */
  readonly ignored: number;
}

/** One occurrence, cut to the limits. */
export type Alert = {
  readonly level: AlertLevel;
  readonly title: string;
  /** May be empty. */
  readonly message: string;
  readonly stack?: string;
  readonly fields: Readonly<Record<string, string>>;
  readonly tags: readonly string[];
  readonly service?: string;
  readonly environment?: string;
  /** RFC 3339, in UTC. */
  readonly time: string;
};

/** One message about a group of alerts. Only an onset has a stack and fields, but labels stay. */
export type AlertNotice = Alert & {
  readonly phase: AlertPhase;
  /** The same in every phase, so it can be a service's dedup key. 32 letters and digits. */
  readonly fingerprint: string;
  /** Occurrences since the onset, the first included: in a resolution, the total. */
  readonly count: number;
  /** Occurrences since the last message that got no message of their own. */
  readonly heldBack: number;
  /** Occurrences a second, over the busiest minute. */
  readonly peakRate: number;
  /** From the first occurrence to the latest. */
  readonly durationMs: number;
};

/** Whether a resolution closes something at a provider of this type, rather than being read. */
export const closesIncident = (providerType: string): boolean => providerType === 'pagerduty';

/** The parts of a dispatch, or of a provider's `Message`, that carry a notice. */
export function dispatchRequestOfNotice(notice: AlertNotice): {
  actionType: string;
  payload: JsonObject;
  metadata: JsonObject;
} {
  const tags = [...notice.tags];
  return {
    actionType: ALERT_ACTION_TYPE,
    payload: { alert: { format: NOTICE_FORMAT, ...notice, tags } },
    metadata: { level: notice.level, tags, phase: notice.phase },
  };
}

const textOf = (value: unknown): string =>
  typeof value === 'string' ? value : (stringifyExactJson(value) ?? '');
const amountOf = (value: unknown): number => (typeof value === 'number' && value > 0 ? value : 0);

/** A `group` policy's message has the first member's notice, so the others are named below it. */
function othersIn(group: unknown): string[] {
  const items = isObject(group) && Array.isArray(group.items) ? group.items.slice(1) : [];
  return items.flatMap((item) => {
    const alert = isObject(item) && isObject(item.payload) && item.payload.alert;
    return isObject(alert) ? [`Also: ${textOf(alert.title)}`] : [];
  });
}

/** The notice in a payload, if it holds one. Policies may have rewritten any field, so none is trusted. */
export function noticeIn({ alert, group }: JsonObject): AlertNotice | undefined {
  if (!isObject(alert) || alert.format !== NOTICE_FORMAT) return undefined;
  const fields = Object.entries(isObject(alert.fields) ? alert.fields : {});
  return {
    phase: ALERT_PHASES.find((phase) => phase === alert.phase) ?? 'onset',
    level: ALERT_LEVELS.find((level) => level === alert.level) ?? 'critical',
    title: textOf(alert.title),
    message: [textOf(alert.message), ...othersIn(group)].filter(Boolean).join('\n'),
    ...(alert.stack ? { stack: textOf(alert.stack) } : {}),
    fields: Object.fromEntries(fields.map(([name, value]) => [name, textOf(value)])),
    tags: Array.isArray(alert.tags) ? alert.tags.map(textOf) : [],
    ...(alert.service ? { service: textOf(alert.service) } : {}),
    ...(alert.environment ? { environment: textOf(alert.environment) } : {}),
    time: formatTimestamp(Date.parse(textOf(alert.time)) || 0),
    fingerprint: textOf(alert.fingerprint),
    count: amountOf(alert.count),
    heldBack: amountOf(alert.heldBack),
    peakRate: amountOf(alert.peakRate),
    durationMs: amountOf(alert.durationMs),
  };
}
