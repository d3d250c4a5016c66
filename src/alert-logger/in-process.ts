import { randomUUID } from 'node:crypto';
import { stringifyExactJson } from '../base/exact-json.ts';
import { createMemoryCounters } from '../engine/state/memory-cells.ts';
import {
  ALERT_NAMESPACE,
  type AlertNotice,
  DEFAULT_ALERT_TENANT,
  dispatchRequestOfNotice,
} from '../model/notifications/alert.ts';
import type { CompiledProvider } from '../model/notifications/provider.ts';
import type { SnapshotContent } from '../model/snapshot/snapshot.ts';
import { documentListsOf } from '../model/snapshot/snapshot-documents.ts';
import { AlertAggregator } from '../notifications/alerts/aggregation/aggregator.ts';
import { tuningOf } from '../notifications/alerts/aggregation/tuning.ts';
import type { ProviderContext, ProviderMessage } from '../notifications/providers/provider.ts';
import { providerOf } from '../notifications/providers/provider-of.ts';
import { rateLimitDelay } from '../notifications/sending/rate-limit.ts';
import { HttpClient } from '../runtime/outbound/http-client.ts';
import { SecretResolver } from '../runtime/outbound/secrets.ts';
import { messageIn } from './capture.ts';
import { setUpError } from './check-options.ts';
import { compileOptions } from './compile-options.ts';
import type { AlertDestination, AlertPipeline } from './destination.ts';
import type { BufferedAlert } from './journal.ts';
import type { AlertAdapter, InProcessOptions } from './options.ts';

const ADAPTER_TIMEOUT_MS = 30_000;

function entryOf(notice: AlertNotice): BufferedAlert {
  return { id: randomUUID(), kind: `${notice.fingerprint}/${notice.phase}`, alert: notice };
}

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
    async rateLimitDelay(entry) {
      if (!rateLimit) return 0;
      const destination = provider.destinationOf(providerMessageOf(entry));
      return rateLimitDelay(counters, destination, rateLimit, context.clock());
    },
    send: ([entry], signal) =>
      provider.send(providerMessageOf(entry as BufferedAlert), { ...context, signal }),
  };
}

function toAdapter(adapter: AlertAdapter): AlertDestination {
  const send = async ({ id, alert }: BufferedAlert, closed: AbortSignal): Promise<void> => {
    const stop = new AbortController();
    const end = (): void => stop.abort(new Error(`no answer came within ${ADAPTER_TIMEOUT_MS} ms`));
    const timer = setTimeout(end, ADAPTER_TIMEOUT_MS).unref();
    closed.addEventListener('abort', end);
    try {
      await new Promise((resolve, reject) => {
        stop.signal.addEventListener('abort', () => reject(stop.signal.reason));
        const notice = structuredClone(alert) as AlertNotice;
        Promise.resolve(adapter.send(notice, { id, signal: stop.signal })).then(resolve, reject);
      });
    } finally {
      clearTimeout(timer);
      closed.removeEventListener('abort', end);
    }
  };
  return {
    name: `adapter ${adapter.name}`,
    batch: 1,
    send: ([entry], closed) => send(entry as BufferedAlert, closed),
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

/** The aggregation and the providers of a node, without its policies or its database. */
export async function inProcess(options: InProcessOptions): Promise<AlertPipeline> {
  const { content, tuning: written } = compileOptions(options);
  const context = await contextOf(options, content);
  const tuning = tuningOf(written, options.environment ?? process.env.NODE_ENV);
  const aggregator = new AlertAggregator(tuning);
  return {
    destinations: [
      ...content.providers.map((settings) => toProvider(settings, context)),
      ...(options.adapters ?? []).map(toAdapter),
    ],
    accept: (alert, nowMs) =>
      tuning.levels.includes(alert.level) ? aggregator.record(alert, nowMs).map(entryOf) : [],
    single: (alert) =>
      entryOf(new AlertAggregator().record(alert, context.clock())[0] as AlertNotice),
    advance: (nowMs) => aggregator.advance(nowMs).map(entryOf),
    close: () => context.outbound.close(),
  };
}
