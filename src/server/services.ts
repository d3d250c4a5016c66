import { Alerts } from '../alerts/node/alerts.ts';
import { Approvals } from '../approvals/approvals.ts';
import { releaseUnlessApproved } from '../approvals/enforce-approval.ts';
import { type Audit, type AuditFiles, startAudit } from '../audit/audit.ts';
import type { StreamLimits } from '../audit/streams/limits.ts';
import { Streams } from '../audit/streams/streams.ts';
import { Trail } from '../audit/trail.ts';
import { Delivery } from '../delivery/delivery.ts';
import { Events } from '../delivery/events/events.ts';
import { Groups } from '../delivery/groups/groups.ts';
import { Schedules } from '../delivery/schedules/schedules.ts';
import { DELIVERY_LIMITS, type DeliveryLimits } from '../delivery/sending/limits.ts';
import { Workflows } from '../delivery/workflows/workflows.ts';
import type { Counters } from '../engine/state/counters.ts';
import { forgetDeadNodes } from '../fleet/heartbeat-rows.ts';
import { Membership } from '../fleet/membership.ts';
import { createPrepare } from '../fleet/prepare.ts';
import type { SnapshotSource } from '../fleet/snapshot-source.ts';
import { LifecycleRecords } from '../gateway/catalog/lifecycle-records.ts';
import { Gateway } from '../gateway/gateway.ts';
import { TrustedProxies } from '../gateway/trusted-proxies.ts';
import type { Metrics } from '../metrics/metrics.ts';
import { nodeMetrics } from '../metrics/table.ts';
import type { Clock } from '../model/clock.ts';
import { HOUR_MS } from '../model/duration.ts';
import { DEFAULT_SETTINGS, type Snapshot } from '../model/snapshot.ts';
import { Moderations } from '../moderation/moderations.ts';
import { HttpClient } from '../outbound/http-client.ts';
import { PayloadCipher } from '../outbound/payload-cipher.ts';
import { SecretResolver } from '../outbound/secrets.ts';
import { storedCounters, sweepCounters } from '../store/counters.ts';
import { Jobs } from '../store/jobs/jobs.ts';
import { openStore, type Store, type StoreOptions } from '../store/store.ts';
import { StoredSnapshots } from '../stored-snapshots/stored-snapshots.ts';
import { Validators } from '../validators/validators.ts';
import { Webhooks } from '../webhooks/webhooks.ts';

export interface ServiceOptions extends StoreOptions, AuditFiles {
  readonly nodeId: string;
  /** It may not have started yet. */
  readonly source: SnapshotSource;
  readonly clock?: Clock;
  readonly streamLimits?: Partial<StreamLimits>;
  readonly deliveryLimits?: Partial<DeliveryLimits>;
  /** The one that the source's `prepare` uses. */
  readonly secrets?: SecretResolver;
  readonly cipher?: PayloadCipher;
  /** The ranges that calls may reach although they are special, or without TLS. */
  readonly allowNet?: readonly string[];
  /** The ranges of the proxies whose `X-Forwarded-For` counts. */
  readonly trustedProxies?: readonly string[];
  /** The base of approval links. */
  readonly publicUrl?: string | undefined;
  /** Told of what goes wrong in the background, where there is no caller to tell. */
  readonly log: (event: string, details: object) => void;
}

/** What a node keeps for as long as it runs, whichever snapshot it serves. */
export interface NodeServices {
  readonly nodeId: string;
  readonly clock: Clock;
  readonly log: ServiceOptions['log'];
  readonly store: Store;
  readonly trail: Trail;
  readonly audit: Audit;
  readonly streams: Streams;
  readonly fleet: Membership;
  readonly metrics: Metrics;
  readonly jobs: Jobs;
  readonly counters: Counters;
  /** Scrub any error text that came from outside with it, before logging or recording that. */
  readonly secrets: SecretResolver;
  readonly cipher: PayloadCipher;
  readonly outbound: HttpClient;
  readonly proxies: TrustedProxies;
  readonly validators: Validators;
  readonly snapshots: StoredSnapshots;
  readonly moderations: Moderations;
  readonly approvals: Approvals;
  readonly webhooks: Webhooks;
  readonly events: Events;
  readonly schedules: Schedules;
  readonly delivery: Delivery;
  readonly workflows: Workflows;
  readonly groups: Groups;
  readonly alerts: Alerts;
  readonly gateway: Gateway;
  /** Finishes the work in hand, then closes the store. */
  stop(): Promise<void>;
}

export async function startServices(options: ServiceOptions): Promise<NodeServices> {
  const { nodeId, clock = Date.now } = options;
  const outbound = new HttpClient({ allowNet: options.allowNet, clock });
  const proxies = new TrustedProxies(options.trustedProxies);
  const store = await openStore(options);
  const trail = new Trail({
    store,
    nodeId,
    clock,
    log: options.log,
    settings: () => options.source.engine?.snapshot.content.settings ?? DEFAULT_SETTINGS,
  });
  const running = (): Snapshot | undefined => options.source.engine?.snapshot;
  // A node with no snapshot would fail the jobs that the others can do, and use up their attempts.
  const jobs = new Jobs({ store, clock, log: options.log, isReady: () => running() !== undefined });
  jobs.every('counters.sweep', 60_000, (signal) => sweepCounters(store, clock(), signal));
  jobs.every('fleet.forget', HOUR_MS, () => forgetDeadNodes(store));
  const audit = await startAudit({ ...options, store, trail, jobs, clock, running }).catch(
    async (error: unknown) => {
      await store.close();
      throw error;
    },
  );
  jobs.start();
  const streams = new Streams({ store, clock, limits: options.streamLimits });
  const fleet = new Membership({ store, source: options.source, log: options.log });
  const secrets = options.secrets ?? new SecretResolver({});
  const cipher = options.cipher ?? new PayloadCipher({});
  const shared = { ...options, store, jobs, trail, cipher, clock };
  const webhooks = new Webhooks({ ...shared, outbound });
  const approvals = new Approvals({ ...shared, webhooks, running });
  approvals.onEnd('enforce', releaseUnlessApproved(clock));
  const validators = new Validators({
    outbound,
    trail,
    secrets,
    clock,
    onFailure: (payload) => webhooks.emit(undefined, 'validator.failed', payload),
  });
  const snapshots = new StoredSnapshots({
    store,
    clock,
    prepare: createPrepare({ secrets }),
    running: () => options.source.engine,
  });
  jobs.every('snapshots.sweep', HOUR_MS, () => snapshots.sweep());
  const lifecycles = new LifecycleRecords({ store, trail, clock, nodeId, running });
  jobs.every('apis.lifecycle', 60_000, () => lifecycles.catchUp());
  const counters = storedCounters(store);
  const onError = (error: unknown): void =>
    options.log('policy.error', { error: secrets.scrub(String(error)) });
  const { breakers } = outbound;
  const metrics = nodeMetrics({ nodeId, source: options.source, trail, jobs, streams, breakers });
  const moderations = new Moderations({
    ...shared,
    approvals,
    webhooks,
    snapshots,
    running,
    outside: { counters, validators, onError },
    decisions: metrics.decisions,
  });
  metrics.add(validators.metrics.families());
  metrics.add(moderations.metrics.families());
  metrics.add([...approvals.metrics.families(), ...webhooks.families()]);
  const around = {
    ...shared,
    ...{ approvals, counters, outbound, snapshots, validators, onError },
    decisions: metrics.decisions,
    limits: { ...DELIVERY_LIMITS, ...options.deliveryLimits },
    running: () => options.source.engine,
  };
  const delivery = new Delivery(around);
  const workflows = new Workflows({ ...around, sending: delivery });
  const groups = new Groups({ ...around, sending: delivery });
  delivery.onOutcome('workflow_started', (tx, ruled) => workflows.start(tx, ruled));
  delivery.onOutcome('grouped', (tx, ruled) => groups.start(tx, ruled));
  metrics.add([...workflows.metrics.families(), ...groups.families()]);
  metrics.add(delivery.families());
  const events = new Events({ ...shared, running });
  const schedules = new Schedules({
    ...shared,
    running,
    dispatch: (request, actor) => delivery.dispatch(request, { actor }),
  });
  metrics.add([...events.families(), ...schedules.families()]);
  const alerts = new Alerts({ ...around, delivery });
  metrics.add(alerts.families());
  const gateway = new Gateway({ ...around, proxies }, options.publicUrl);
  metrics.add(gateway.metrics.families());
  return {
    nodeId,
    gateway,
    proxies,
    alerts,
    events,
    schedules,
    delivery,
    workflows,
    groups,
    clock,
    log: options.log,
    store,
    trail,
    audit,
    streams,
    fleet,
    metrics,
    jobs,
    counters,
    snapshots,
    moderations,
    secrets,
    cipher,
    approvals,
    webhooks,
    outbound,
    validators,
    async stop(): Promise<void> {
      streams.close();
      await fleet.stop();
      await schedules.stop();
      await jobs.stop();
      await delivery.stop();
      await outbound.close();
      await audit.stop();
      await store.close();
    },
  };
}
