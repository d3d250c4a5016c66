import { regexProblem } from '../../cel/regex.ts';
import { ALERT_LEVELS, type AlertLevel } from '../../model/alert.ts';
import { parseDuration } from '../../model/duration.ts';
import type { Path } from '../../model/json.ts';
import type { CompiledProvider } from '../../model/provider.ts';
import type { AlertSettings, AlertTuning } from '../../model/schema/alerts.ts';
import { defaultNameIn } from '../../model/schema/providers/named-destinations.ts';
import type { CompiledPolicy, CompiledSettings } from '../../model/snapshot.ts';
import { quote, suggest } from '../../model/spelling.ts';
import type { Declared, Report } from '../finding.ts';

const SHORTEST_MS = 1000;
const LONGEST_MS = 30 * 86_400_000;

function checkTuning(tuning: AlertTuning, at: Path, report: Report): void {
  for (const [index, { pattern }] of (tuning.normalizers ?? []).entries()) {
    const problem = regexProblem(pattern);
    if (problem) report({ ...problem, path: [...at, 'normalizers', index, 'pattern'] });
  }
  for (const field of ['digestInterval', 'resolveAfter', 'staleAfter'] as const) {
    const ms = parseDuration(tuning[field] ?? '');
    if (ms === undefined || (ms >= SHORTEST_MS && ms <= LONGEST_MS)) continue;
    const help = 'use a duration from 1s to 30d';
    report({
      code: 'invalid-value',
      path: [...at, field],
      message: `${field} is out of range`,
      help,
    });
  }
}

export function checkAlertTuning(alerts: AlertSettings, report: Report): void {
  checkTuning(alerts, ['alerts'], report);
  for (const [name, tuning] of Object.entries(alerts.environments ?? {})) {
    checkTuning(tuning, ['alerts', 'environments', name], report);
  }
}

/** The field that an alert needs, since it names no recipient itself, if the provider lacks it. */
export function missingRecipientOf(
  provider: CompiledProvider,
  levels: readonly AlertLevel[] = ALERT_LEVELS,
): string | undefined {
  if (provider.type === 'telegram') {
    return defaultNameIn(provider.chats, provider.defaultChat) ? undefined : 'defaultChat';
  }
  if (provider.type !== 'email' && provider.type !== 'twilio' && provider.type !== 'pushover') {
    return undefined;
  }
  if (levels.every((level) => provider.routes?.levels?.[level])) return undefined;
  if (provider.type !== 'pushover') return provider.to ? undefined : 'to';
  const name = defaultNameIn(provider.recipients, provider.defaultRecipient);
  return name ? undefined : 'defaultRecipient';
}

const namesRecipient = ({ action }: CompiledPolicy): boolean =>
  action.type === 'modify' && ['to', 'chat', 'user_key'].some((field) => field in action.set);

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
      if (!provider) {
        const message = `there is no Provider named ${quote(name)}`;
        const help = suggest(name, providers.keys(), 'add a document of kind Provider');
        input.report({ code: 'unknown-provider', path, message, help });
        continue;
      }
      const field = !provider.partial && missingRecipientOf(provider.compiled, sent);
      if (!field || policies.some(namesRecipient)) continue;
      const message = `the Provider ${quote(name)} has nobody to send an alert to`;
      const help = `set ${field} in that Provider, since an alert names no recipient`;
      input.report({ code: 'no-recipient', path, message, help });
    }
  }
}
