import { stringifyExactJson } from '../base/exact-json.ts';
import { createMemoryCounters } from '../engine/state/memory-cells.ts';
import {
  ALERT_NAMESPACE,
  type AlertLevel,
  type AlertNotice,
  closesIncident,
  DEFAULT_ALERT_TENANT,
  dispatchRequestOfNotice,
} from '../model/notifications/alert.ts';
import type { CompiledProvider } from '../model/notifications/provider.ts';
import type { SnapshotContent } from '../model/snapshot/snapshot.ts';
import { documentListsOf } from '../model/snapshot/snapshot-documents.ts';
import type { ProviderContext, ProviderMessage } from '../notifications/providers/provider.ts';
import { providerOf } from '../notifications/providers/provider-of.ts';
import { rateLimitDelay } from '../notifications/sending/rate-limit.ts';
import { HttpClient } from '../runtime/outbound/http-client.ts';
import { SecretResolver } from '../runtime/outbound/secrets.ts';
import { messageIn } from './capture.ts';
import { setUpError } from './check-options.ts';
import { compileProviders } from './compile-providers.ts';
import type { AlertDestination, AlertPipeline } from './destination.ts';
import type { BufferedAlert } from './journal.ts';
import type { InProcessOptions } from './options.ts';

function providerMessageOf({ id, alert }: BufferedAlert): ProviderMessage {
  const sender = { namespace: ALERT_NAMESPACE, tenant: DEFAULT_ALERT_TENANT };
  return { idempotencyKey: id, ...sender, ...dispatchRequestOfNotice(alert as AlertNotice) };
}

function toProvider(settings: CompiledProvider, context: ProviderContext): AlertDestination {
  const provider = providerOf(settings);
  const counters = createMemoryCounters();
  const { name, rateLimit } = settings;
  return {
    name: `provider ${name}`,
    batch: 1,
    closesIncidents: closesIncident(settings.type),
    async rateLimitDelay(entry) {
      if (!rateLimit) return 0;
      const destination = provider.destinationOf(providerMessageOf(entry));
      return rateLimitDelay(counters, destination, rateLimit, context.clock());
    },
    send: ([entry], signal) =>
      provider.send(providerMessageOf(entry as BufferedAlert), { ...context, signal }),
  };
}

async function contextOf(
  { secrets = {}, allowNet, clock = Date.now }: InProcessOptions,
  content: SnapshotContent,
): Promise<ProviderContext> {
  const given = Object.entries(secrets).filter(([, value]) => value !== undefined);
  const variables = Object.fromEntries(given.map(([name, text]) => [`BYLAW_SECRET_${name}`, text]));
  try {
    const resolver = new SecretResolver({ ...process.env, ...variables });
    return {
      outbound: new HttpClient({ allowNet, clock, inBackground: true }),
      secrets: await resolver.resolveAll(documentListsOf(content)),
      redact: content.settings.audit.redact,
      log: (fields) => console.error(stringifyExactJson(fields)),
      clock,
    };
  } catch (error) {
    const message = messageIn(error)
      .replaceAll('there is no --secrets-dir', 'it is not in the secrets option')
      .replace('--allow-net', 'allowNet');
    throw setUpError([message]);
  }
}

/** `sent` has the levels that the environment sends at all. */
export async function toProviders(
  options: InProcessOptions,
  sent: readonly AlertLevel[],
): Promise<Pick<AlertPipeline, 'destinations' | 'close'>> {
  const { providers = [] } = options;
  const content = compileProviders(providers, sent);
  const context = await contextOf(options, content);
  return {
    destinations: content.providers.map((settings) => ({
      ...toProvider(settings, context),
      levels: providers.find(({ name }) => name === settings.name)?.levels,
    })),
    close: () => context.outbound.close(),
  };
}
