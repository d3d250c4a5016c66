import { DAY_MS } from '../../base/duration.ts';
import type { Path } from '../../base/json.ts';
import { regexProblem } from '../../cel/regex.ts';
import type { AlertSettings, AlertTuning } from '../../model/schema/alerts.ts';
import { checkDuration } from '../field-values.ts';
import type { Report } from '../finding.ts';

const INTERVAL = { minMs: 1000, maxMs: 30 * DAY_MS };

function checkTuning(tuning: AlertTuning, at: Path, report: Report): void {
  for (const [index, { pattern }] of (tuning.normalizers ?? []).entries()) {
    const problem = regexProblem(pattern, false);
    if (problem) report({ ...problem, path: [...at, 'normalizers', index, 'pattern'] });
  }
  for (const field of ['digestInterval', 'resolveAfter', 'staleAfter'] as const) {
    checkDuration(tuning[field], INTERVAL, [...at, field], report);
  }
}

/** The alert logger loads this as it starts, so it imports nothing about providers. */
export function checkAlertTuning(alerts: Omit<AlertSettings, 'providers'>, report: Report): void {
  checkTuning(alerts, ['alerts'], report);
  for (const [name, tuning] of Object.entries(alerts.environments ?? {})) {
    checkTuning(tuning, ['alerts', 'environments', name], report);
  }
}
