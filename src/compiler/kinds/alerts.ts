import { DAY_MS } from '../../base/duration.ts';
import type { Path } from '../../base/json.ts';
import { quote } from '../../base/text.ts';
import { regexProblem } from '../../cel/regex.ts';
import { ALERT_LEVELS } from '../../model/notifications/alert.ts';
import {
  type CompiledProvider,
  missingRecipientOf,
  providerTypeOf,
} from '../../model/notifications/provider.ts';
import type { AlertSettings, AlertTuning } from '../../model/schema/alerts.ts';
import type { CompiledPolicy, CompiledSettings } from '../../model/snapshot/snapshot.ts';
import { checkDuration } from '../field-values.ts';
import type { Declared, Report } from '../finding.ts';
import { checkProviderName } from './provider.ts';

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

export function checkAlertTuning(alerts: AlertSettings, report: Report): void {
  checkTuning(alerts, ['alerts'], report);
  for (const [name, tuning] of Object.entries(alerts.environments ?? {})) {
    checkTuning(tuning, ['alerts', 'environments', name], report);
  }
}

function namesRecipient({ action }: CompiledPolicy, { type }: CompiledProvider): boolean {
  const { audienceFields = [] } = providerTypeOf(type);
  return action.type === 'modify' && audienceFields.some((field) => field in action.set);
}

export function checkAlertProviders(
  settings: ReadonlyMap<string, Declared<CompiledSettings>>,
  providers: ReadonlyMap<string, Declared<CompiledProvider>>,
  policies: readonly CompiledPolicy[],
): void {
  for (const { compiled, input } of settings.values()) {
    const {
      providers: names = [],
      levels = ALERT_LEVELS,
      environments = {},
    } = compiled.alerts ?? {};
    const sent = [...levels, ...Object.values(environments).flatMap((one) => one.levels ?? [])];
    for (const [at, name] of names.entries()) {
      const [path, provider] = [['alerts', 'providers', at], providers.get(name)];
      checkProviderName(name, providers, path, input.report);
      if (!provider || provider.partial) continue;
      const field = missingRecipientOf(provider.compiled, sent);
      if (!field || policies.some((policy) => namesRecipient(policy, provider.compiled))) continue;
      const message = `the Provider ${quote(name)} has nobody to send an alert to`;
      const help = `set ${field} in that Provider, since an alert names no recipient`;
      input.report({ code: 'no-recipient', path, message, help });
    }
  }
}
