import { quote } from '../../base/text.ts';
import { ALERT_LEVELS } from '../../model/notifications/alert.ts';
import {
  type CompiledProvider,
  missingRecipientOf,
  providerTypeOf,
} from '../../model/notifications/provider.ts';
import type { CompiledPolicy, CompiledSettings } from '../../model/snapshot/snapshot.ts';
import type { Declared } from '../finding.ts';
import { checkProviderName } from './provider.ts';

/** These keep the members of a group apart, but give a message nowhere to go. */
const NAME_NOBODY = ['reply_to', 'device', 'message_thread_id'];

function namesRecipient({ action }: CompiledPolicy, { type }: CompiledProvider): boolean {
  const { audienceFields = [] } = providerTypeOf(type);
  return (
    action.type === 'modify' &&
    audienceFields.some((field) => field in action.set && !NAME_NOBODY.includes(field))
  );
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
