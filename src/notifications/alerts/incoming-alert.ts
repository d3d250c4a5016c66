import type { JsonObject } from '../../base/json.ts';
import type { Actor } from '../../model/audit/audit-event.ts';
import type { Alert, AlertReport } from '../../model/notifications/alert.ts';
import type { CompiledSettings } from '../../model/snapshot/snapshot.ts';
import { Redaction } from '../../runtime/audit/events/redaction.ts';
import { alertFingerprintOf, shortHashOf } from './aggregation/fingerprint.ts';
import { alertOf } from './aggregation/occurrence.ts';
import { tuningOf } from './aggregation/tuning.ts';

export interface AlertReporter {
  readonly tenant: string;
  readonly actor: Actor;
}

/** What a source such as Alertmanager says of one of its alerts, or of a group of them. */
export interface SourceReport {
  readonly status: 'firing' | 'resolved';
  /** When the alerts with that status began, earliest first, and when the last of them ended. */
  readonly startsMs: readonly number[];
  readonly endsMs: number | undefined;
  /** The latest start, whatever the status. */
  readonly newestMs: number | undefined;
  /** A hash for each alert with that status. */
  readonly members: readonly string[];
}

export interface AlertSubmission extends AlertReport {
  /** Set by a source, such as Alertmanager, that groups alerts itself and reports when they end. */
  readonly source?: SourceReport & { readonly identity: unknown };
  /** It only ends an alert that may be live, and is not a part of the receipt. */
  readonly isLeftover?: boolean;
}

/** An alert that is ready to be counted. */
export interface IncomingAlert extends AlertReporter {
  readonly fingerprint: string;
  readonly alert: Alert;
  readonly idHash?: string | undefined;
  readonly source?: SourceReport | undefined;
}

/** Undefined if the alert's level is turned off for its environment. */
export function incomingAlertOf(
  submission: AlertSubmission,
  { tenant, actor }: AlertReporter,
  { alerts, audit }: CompiledSettings,
  nowMs: number,
): IncomingAlert | undefined {
  const { id, source, level, environment, title, message, stack, fields } = submission;
  const tuning = tuningOf(alerts, environment);
  if (!tuning.levels.includes(level) && source?.status !== 'resolved') return undefined;
  const whole = alertOf(submission, nowMs);
  // Redact before the fields are turned into text, which would hide the keys nested in them.
  const content = { title, message, stack, fields } as JsonObject;
  const redaction = new Redaction(audit.redact, [content]);
  const hidden = redaction.apply(content, []) as Partial<AlertReport>;
  const kept = typeof hidden.fields === 'object' ? hidden.fields : {};
  return {
    tenant,
    actor,
    fingerprint: source
      ? shortHashOf([tenant, source.identity])
      : alertFingerprintOf(whole, tuning, tenant),
    alert: redaction.found ? alertOf({ ...submission, ...hidden, fields: kept }, nowMs) : whole,
    idHash: id === undefined ? undefined : shortHashOf([tenant, id]),
    source,
  };
}
