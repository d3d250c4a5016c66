import { ALERT_LEVELS } from '../../../model/notifications/alert.ts';
import type { AlertSettings } from '../../../model/schema/alerts.ts';
import { DECISION_RECORDING } from '../../../model/schema/settings.ts';
import type { CompiledSettings } from '../../../model/snapshot/snapshot.ts';
import { missingFrom, onBothSides, type RiskRules, withNames } from './rule.ts';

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

export const settingsRules: RiskRules<CompiledSettings> = () => ({
  'audit-weaker': onBothSides(
    (was, is) =>
      laxity(is) > laxity(was) &&
      (is.audit.decisions === 'off'
        ? 'no longer records decisions'
        : 'now records decisions after answering, so a crash can lose some'),
  ),
  'payload-dropped': onBothSides(
    (was, is) => was.audit.storePayload && !is.audit.storePayload && 'no longer records requests',
  ),
  'redaction-weaker': onBothSides((was, is) =>
    withNames('no longer redacts', missingFrom(redacted(is), redacted(was))),
  ),
  'alerts-quieter': onBothSides(
    (was, is) =>
      withNames('no longer sends alerts to', missingFrom(alerted(is), alerted(was))) ||
      withNames('no longer sends alerts of level', mutedLevels(was, is)),
  ),
  'compliance-left': onBothSides(
    ({ compliance: was }, { compliance: is }) =>
      was && was !== is && `leaves the compliance mode ${was}`,
  ),
});
