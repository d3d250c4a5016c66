import { ALERT_LEVELS } from '../../../model/notifications/alert.ts';
import type { AlertSettings } from '../../../model/schema/alerts.ts';
import { DECISION_RECORDING } from '../../../model/schema/settings.ts';
import type { CompiledSettings } from '../../../model/snapshot/snapshot.ts';
import { missingFrom, naming, type Rules, whenKept } from './rule.ts';

const laxity = ({ audit }: CompiledSettings): number => DECISION_RECORDING.indexOf(audit.decisions);
const redacted = ({ audit }: CompiledSettings): string[] =>
  audit.redact.fields.map((name) => name.toLowerCase());

const alerted = ({ alerts }: CompiledSettings): string[] => alerts?.providers ?? [];

function mutedLevels(
  { alerts: was }: CompiledSettings,
  { alerts: is }: CompiledSettings,
): string[] {
  if (!was || !is) return [];
  const sent = (alerts: AlertSettings, environment: string): readonly string[] =>
    alerts.environments?.[environment]?.levels ?? alerts.levels ?? ALERT_LEVELS;
  return ['', ...Object.keys({ ...was.environments, ...is.environments })].flatMap((name) =>
    missingFrom(sent(is, name), sent(was, name)).map((level) =>
      name ? `${level} in ${name}` : level,
    ),
  );
}

export const settingsRules: Rules<CompiledSettings> = () => ({
  'audit-weaker': whenKept(
    (was, is) =>
      laxity(is) > laxity(was) &&
      (is.audit.decisions === 'off'
        ? 'no longer records decisions'
        : 'now records decisions after answering, so a crash can lose some'),
  ),
  'payload-dropped': whenKept(
    (was, is) => was.audit.storePayload && !is.audit.storePayload && 'no longer records requests',
  ),
  'redaction-weaker': whenKept((was, is) =>
    naming('no longer redacts', missingFrom(redacted(is), redacted(was))),
  ),
  'alerts-quieter': whenKept(
    (was, is) =>
      naming('no longer sends alerts to', missingFrom(alerted(is), alerted(was))) ||
      naming('no longer sends the alerts', mutedLevels(was, is)),
  ),
  'compliance-left': whenKept(
    ({ compliance: was }, { compliance: is }) =>
      was && was !== is && `leaves the compliance mode ${was}`,
  ),
});
