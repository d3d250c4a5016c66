import type { Clock } from '../../base/clock.ts';
import { HOUR_MS } from '../../base/duration.ts';
import type { Counters } from '../../engine/state/counters.ts';
import { TrustedProxies } from '../../gateway/trusted-proxies.ts';
import { DEFAULT_SETTINGS, type Snapshot } from '../../model/snapshot/snapshot.ts';
import { type Audit, startAudit } from '../../runtime/audit/audit.ts';
import { Streams } from '../../runtime/audit/streams/streams.ts';
import { Trail } from '../../runtime/audit/trail.ts';
import { forgetOldCounts } from '../../runtime/fleet/canary/count-rows.ts';
import { CanaryCounter } from '../../runtime/fleet/canary/counter.ts';
import { forgetDeadNodes } from '../../runtime/fleet/heartbeat-rows.ts';
import { Membership } from '../../runtime/fleet/membership.ts';
import { InsightCounter } from '../../runtime/insights/counter.ts';
import { eraseSpenders, sweepInsights } from '../../runtime/insights/forget.ts';
import type { Metrics } from '../../runtime/metrics/metrics.ts';
import { nodeMetrics } from '../../runtime/metrics/node-metrics.ts';
import { HttpClient } from '../../runtime/outbound/http-client.ts';
import { PayloadCipher } from '../../runtime/outbound/payload-cipher.ts';
import { SecretResolver } from '../../runtime/outbound/secrets.ts';
import { createPrepare } from '../../runtime/snapshots/prepare.ts';
import { StoredSnapshots } from '../../runtime/snapshots/stored-snapshots.ts';
import { buildIndexes } from '../../runtime/store/build-indexes.ts';
import { storedCounters, sweepCounters } from '../../runtime/store/counters.ts';
import { Jobs } from '../../runtime/store/jobs/jobs.ts';
import { openStore, type Store } from '../../runtime/store/store.ts';
import type { ServiceOptions } from './options.ts';

/** What every feature is built on. */
export interface Foundation {
  readonly nodeId: string;
  readonly clock: Clock;
  readonly log: ServiceOptions['log'];
  /** The snapshot that the node serves, if it has one. */
  readonly running: () => Snapshot | undefined;
  /** Logs a policy's error that cannot be reported in an answer. */
  readonly onError: (error: unknown) => void;
  readonly store: Store;
  readonly trail: Trail;
  readonly audit: Audit;
  readonly streams: Streams;
  readonly fleet: Membership;
  readonly canary: CanaryCounter;
  readonly insights: InsightCounter;
  readonly metrics: Metrics;
  readonly jobs: Jobs;
  readonly counters: Counters;
  /** Use it to scrub error text from outside before that text is logged or recorded. */
  readonly secrets: SecretResolver;
  readonly cipher: PayloadCipher;
  readonly outbound: HttpClient;
  readonly proxies: TrustedProxies;
  readonly snapshots: StoredSnapshots;
}

export async function startFoundation(options: ServiceOptions): Promise<Foundation> {
  const { nodeId, source, log, clock = Date.now } = options;
  const { dataFolder, databaseUrl, databaseConnections, checkpointKeyFile, archiveFolder } =
    options;
  const running = (): Snapshot | undefined => source.engine?.snapshot;
  const outbound = new HttpClient({ allowNet: options.allowNet, clock });
  const proxies = new TrustedProxies(options.trustedProxies);
  const store = await openStore({ dataFolder, databaseUrl, databaseConnections, clock });
  const trail = new Trail({
    store: store.reservedFor('trail'),
    nodeId,
    clock,
    log,
    settings: () => running()?.content.settings ?? DEFAULT_SETTINGS,
  });
  // A node with no snapshot would fail the jobs that the others can do, and use up their attempts.
  const jobs = new Jobs({
    store: store.reservedFor('jobs'),
    clock,
    log,
    isReady: () => running() !== undefined,
  });
  jobs.every('counters.sweep', 60_000, (signal) => sweepCounters(store, clock(), signal));
  if (store.dialect === 'postgres') {
    jobs.every('indexes.build', 60_000, (signal) => buildIndexes(store, log, signal));
  }
  jobs.every('fleet.forget', HOUR_MS, () =>
    forgetDeadNodes(store).then(() => forgetOldCounts(store, clock())),
  );
  const audit = await startAudit({
    nodeId,
    source,
    store,
    trail,
    jobs,
    clock,
    log,
    running,
    dataFolder,
    checkpointKeyFile,
    archiveFolder,
    onErase: eraseSpenders,
  }).catch(async (error: unknown) => {
    await store.close();
    throw error;
  });
  const streams = new Streams({ store, clock, limits: options.streamLimits });
  const secrets = options.secrets ?? new SecretResolver({});
  const snapshots = new StoredSnapshots({
    store,
    clock,
    prepare: createPrepare({ secrets }),
    running: () => source.engine,
  });
  jobs.every('snapshots.sweep', HOUR_MS, () => snapshots.sweep());
  const fleet = new Membership({ store, source, log });
  const canary = new CanaryCounter({ store, source, instance: fleet.instance, clock, log });
  const insights = new InsightCounter({ store, running, clock, log });
  jobs.every('insights.sweep', 60_000, () => sweepInsights(store, running()?.content, clock()));
  return {
    nodeId,
    clock,
    log,
    running,
    store,
    trail,
    audit,
    streams,
    jobs,
    secrets,
    outbound,
    proxies,
    snapshots,
    onError: (error) => log('policy.error', { error: secrets.scrub(String(error)) }),
    fleet,
    canary,
    insights,
    cipher: options.cipher ?? new PayloadCipher({}),
    counters: storedCounters(store),
    metrics: nodeMetrics({
      nodeId,
      dataFolder,
      source,
      store,
      trail,
      jobs,
      streams,
      observers: [canary, insights],
      breakers: outbound.breakers,
    }),
  };
}
