import { randomUUID } from 'node:crypto';
import { ALERT_LEVELS, type AlertNotice } from '../model/notifications/alert.ts';
import type { AlertSettings } from '../model/schema/alerts.ts';
import { AlertAggregator } from '../notifications/alerts/aggregation/aggregator.ts';
import { type LinkedTuning, tuningOf } from '../notifications/alerts/aggregation/tuning.ts';
import type { AlertDestination, AlertPipeline } from './destination.ts';
import type { BufferedAlert } from './journal.ts';
import type { AlertAggregation, InProcessOptions } from './options.ts';
import { toAdapter } from './to-adapter.ts';

function entryOf(notice: AlertNotice): BufferedAlert {
  return { id: randomUUID(), kind: `${notice.fingerprint}/${notice.phase}`, alert: notice };
}

function withFilter(destination: AlertDestination, tuning: LinkedTuning): AlertDestination {
  const { levels = ALERT_LEVELS, closesIncidents } = destination;
  const wants = ({ alert }: BufferedAlert): boolean => {
    const { level, phase, count } = alert as AlertNotice;
    const endsOneOff = phase === 'resolution' && count === 1;
    return levels.includes(level) && (!endsOneOff || closesIncidents || tuning.resolveOneOffs);
  };
  return { ...destination, wants };
}

/** `resolveOneOffs` is often the only field, and is not worth loading a validator for. */
async function settingsOf(aggregation: AlertAggregation): Promise<AlertSettings> {
  const isPlain = Object.entries(aggregation).every(
    ([name, value]) => name === 'resolveOneOffs' && typeof value === 'boolean',
  );
  if (isPlain) return { ...aggregation, providers: [] };
  return (await import('./compile-aggregation.ts')).compileAggregation(aggregation);
}

/**
 * The aggregation and the providers of a node, without its policies or its database. The schema
 * validator and the providers are most of a start, so each is loaded only if an option needs it.
 */
export async function inProcess(options: InProcessOptions): Promise<AlertPipeline> {
  const { aggregation, providers = [], adapters = [], allowNet, clock = Date.now } = options;
  const settings = aggregation && (await settingsOf(aggregation));
  const tuning = tuningOf(settings, options.environment ?? process.env.NODE_ENV);
  const outbound =
    providers.length > 0 || allowNet
      ? await (await import('./to-providers.ts')).toProviders(options, tuning.levels)
      : undefined;
  const aggregator = new AlertAggregator(tuning);
  const destinations = [...(outbound?.destinations ?? []), ...adapters.map(toAdapter)];
  return {
    destinations: destinations.map((destination) => withFilter(destination, tuning)),
    accept: (alert, nowMs) =>
      tuning.levels.includes(alert.level) ? aggregator.record(alert, nowMs).map(entryOf) : [],
    single: (alert) => entryOf(new AlertAggregator().record(alert, clock())[0] as AlertNotice),
    advance: (nowMs) => aggregator.advance(nowMs).map(entryOf),
    close: () => outbound?.close(),
  };
}
