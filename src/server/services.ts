// Builds what a node keeps for as long as it runs: the store and the audit trail first, then each
// feature. Every constructor is passed the dependencies that it uses, by name.

import { McpProxy } from '../agents/mcp/http/proxy.ts';
import { ModelProxy } from '../agents/models/model-proxy.ts';
import type { Clock } from '../base/clock.ts';
import { HOUR_MS } from '../base/duration.ts';
import type { Counters } from '../engine/state/counters.ts';
import { LifecycleRecords } from '../gateway/catalog/lifecycle-records.ts';
import { Gateway } from '../gateway/gateway.ts';
import { TrustedProxies } from '../gateway/trusted-proxies.ts';
import { Approvals } from '../guardrails/approvals/approvals.ts';
import { endHeldCall } from '../guardrails/approvals/enforce-approval.ts';
import { Moderations } from '../guardrails/moderation/moderations.ts';
import { Validators } from '../guardrails/validators/validators.ts';
import { Webhooks } from '../guardrails/webhooks/webhooks.ts';
import { LIMITS } from '../model/limits.ts';
import { DEFAULT_SETTINGS, type Snapshot } from '../model/snapshot/snapshot.ts';
import { Alerts } from '../notifications/alerts/alerts.ts';
import { Delivery } from '../notifications/dispatch/delivery.ts';
import { quotaFamilies } from '../notifications/dispatch/quota-metrics.ts';
import { Events } from '../notifications/events/events.ts';
import { Groups } from '../notifications/groups/groups.ts';
import { DELIVERY_LIMITS, type DeliveryLimits } from '../notifications/limits.ts';
import { Schedules } from '../notifications/schedules/schedules.ts';
import { Sending } from '../notifications/sending/sending.ts';
import { placeOlderMessages } from '../notifications/sending/unplaced.ts';
import { Workflows } from '../notifications/workflows/workflows.ts';
import { type Audit, type AuditFiles, startAudit } from '../runtime/audit/audit.ts';
import type { StreamLimits } from '../runtime/audit/streams/limits.ts';
import { Streams } from '../runtime/audit/streams/streams.ts';
import { Trail } from '../runtime/audit/trail.ts';
import { forgetOldCounts } from '../runtime/fleet/canary/count-rows.ts';
import { CanaryCounter } from '../runtime/fleet/canary/counter.ts';
import { forgetDeadNodes } from '../runtime/fleet/heartbeat-rows.ts';
import { Membership } from '../runtime/fleet/membership.ts';
import { InsightCounter } from '../runtime/insights/counter.ts';
import { eraseSpenders, sweepInsights } from '../runtime/insights/forget.ts';
import type { Log } from '../runtime/log.ts';
import type { Metrics } from '../runtime/metrics/metrics.ts';
import { nodeMetrics } from '../runtime/metrics/node-metrics.ts';
import { HttpClient } from '../runtime/outbound/http-client.ts';
import { PayloadCipher } from '../runtime/outbound/payload-cipher.ts';
import { SecretResolver } from '../runtime/outbound/secrets.ts';
import { createPrepare, type PreparedEngine } from '../runtime/snapshots/prepare.ts';
import type { SnapshotSource } from '../runtime/snapshots/snapshot-source.ts';
import { StoredSnapshots } from '../runtime/snapshots/stored-snapshots.ts';
import { buildIndexes } from '../runtime/store/build-indexes.ts';
import { storedCells, storedCounters, sweepCounters } from '../runtime/store/counters.ts';
import { Jobs } from '../runtime/store/jobs/jobs.ts';
import { openStore, type Store, type StoreOptions } from '../runtime/store/store.ts';

export interface ServiceOptions extends StoreOptions, AuditFiles {
  readonly nodeId: string;
  /** It may not have started yet. */
  readonly source: SnapshotSource;
  readonly clock?: Clock;
  readonly streamLimits?: Partial<StreamLimits>;
  readonly deliveryLimits?: Partial<DeliveryLimits>;
  /** The resolver that the source's `prepare` uses. */
  readonly secrets?: SecretResolver;
  readonly cipher?: PayloadCipher;
  /** Address ranges that outbound calls may reach even if they are private or have no TLS. */
  readonly allowNet?: readonly string[];
  /** The ranges of the proxies whose `X-Forwarded-For` counts. */
  readonly trustedProxies?: readonly string[];
  /** How long a proxy or a hook waits for a person. */
  readonly approvalWaitMs?: number;
  /** The base of approval links. */
  readonly publicUrl?: string | undefined;
  /** Logs what happens in the background, where there is no caller to report to. */
  readonly log: Log;
}

/** What every feature is built on. */
interface Foundation {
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

interface Guardrails {
  readonly validators: Validators;
  readonly moderations: Moderations;
  readonly approvals: Approvals;
  readonly webhooks: Webhooks;
}

interface Notifications {
  readonly events: Events;
  readonly schedules: Schedules;
  readonly delivery: Delivery;
  readonly workflows: Workflows;
  readonly groups: Groups;
  readonly alerts: Alerts;
}

/** What a node keeps for as long as it runs, whichever snapshot it serves. */
export interface NodeServices extends Foundation, Guardrails, Notifications {
  readonly gateway: Gateway;
  readonly mcp: McpProxy;
  readonly models: ModelProxy;
  readonly approvalWaitMs: number;
  /** Finishes the work in progress, then closes the store. */
  stop(): Promise<void>;
}

export async function startServices(options: ServiceOptions): Promise<NodeServices> {
  const foundation = await startFoundation(options);
  const { store, audit, streams, fleet, canary, insights, jobs, outbound } = foundation;
  jobs.start();
  canary.start();
  insights.backlog.start();
  const guardrails = startGuardrails(options, foundation);
  const notifications = startNotifications(options, foundation, guardrails);
  await placeOlderMessages(foundation).catch(foundation.onError);
  const gateway = startGateway(options, foundation, guardrails);
  const models = new ModelProxy({ outbound, trail: foundation.trail, log: foundation.log });
  foundation.metrics.add(models.metrics.families());
  return {
    ...foundation,
    ...guardrails,
    ...notifications,
    gateway,
    mcp: startMcpProxy(foundation),
    models,
    approvalWaitMs: options.approvalWaitMs ?? LIMITS.approvalWaitMs,
    async stop(): Promise<void> {
      streams.close();
      await fleet.stop();
      await notifications.schedules.stop();
      await jobs.stop();
      await notifications.delivery.stop();
      await canary.stop();
      await insights.backlog.stop();
      await outbound.close();
      await audit.stop();
      await store.close();
    },
  };
}

async function startFoundation(options: ServiceOptions): Promise<Foundation> {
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

function startGuardrails(
  { source, publicUrl }: ServiceOptions,
  foundation: Foundation,
): Guardrails {
  const { nodeId, store, jobs, trail, cipher, secrets, outbound, snapshots } = foundation;
  const { counters, metrics, clock, log, running, onError } = foundation;
  const webhooks = new Webhooks({
    nodeId,
    source,
    store,
    jobs,
    trail,
    cipher,
    outbound,
    clock,
    log,
  });
  const approvals = new Approvals({
    nodeId,
    store,
    jobs,
    trail,
    cipher,
    webhooks,
    clock,
    running,
    publicUrl,
  });
  approvals.onEnd('enforce', endHeldCall(clock, metrics.decisions));
  const validators = new Validators({
    outbound,
    trail,
    secrets,
    clock,
    onFailure: (payload) => webhooks.emit(undefined, 'validator.failed', payload),
  });
  const moderations = new Moderations({
    nodeId,
    store,
    jobs,
    trail,
    cipher,
    snapshots,
    approvals,
    webhooks,
    clock,
    running,
    outside: { counters, validators, onError },
    decisions: metrics.decisions,
  });
  metrics.add([...validators.metrics.families(), ...moderations.metrics.families()]);
  metrics.add([...approvals.metrics.families(), ...webhooks.families()]);
  return { webhooks, approvals, validators, moderations };
}

function startNotifications(
  { source, deliveryLimits }: ServiceOptions,
  foundation: Foundation,
  { approvals, validators }: Guardrails,
): Notifications {
  const { store, jobs, trail, cipher, outbound, snapshots, counters, metrics } = foundation;
  const { clock, log, onError } = foundation;
  const limits = { ...DELIVERY_LIMITS, ...deliveryLimits };
  // Sending needs the engine and its secrets. Events and schedules need only the snapshot.
  const running = (): PreparedEngine | undefined => source.engine;
  const sending = new Sending({
    store,
    jobs,
    trail,
    cipher,
    counters,
    outbound,
    validators,
    snapshots,
    limits,
    clock,
    running,
    log,
    onError,
  });
  const workflows = new Workflows({
    store,
    jobs,
    trail,
    cipher,
    snapshots,
    sending,
    clock,
    running,
  });
  const groups = new Groups({ store, jobs, trail, cipher, snapshots, sending, clock, running });
  const delivery = new Delivery({
    store,
    jobs,
    trail,
    cipher,
    counters,
    validators,
    approvals,
    sending,
    groups,
    workflows,
    limits,
    clock,
    running,
    onError,
    decisions: metrics.decisions,
  });
  const events = new Events({ store, jobs, trail, clock, running: foundation.running });
  const schedules = new Schedules({
    store,
    jobs,
    trail,
    cipher,
    clock,
    log,
    running: foundation.running,
    dispatch: (request, actor) => delivery.dispatch(request, { actor }),
  });
  const alerts = new Alerts({
    workflows,
    store,
    jobs,
    cipher,
    snapshots,
    delivery,
    sending,
    clock,
    running,
    log,
  });
  for (const feature of [workflows.metrics, groups, delivery, sending, events, schedules, alerts]) {
    metrics.add(feature.families());
  }
  metrics.add(quotaFamilies(() => running()?.snapshot, foundation.counters, clock));
  return { delivery, workflows, groups, events, schedules, alerts };
}

function startMcpProxy({ store, cipher, outbound, metrics, clock, log }: Foundation): McpProxy {
  const mcp = new McpProxy({ cells: storedCells(store), cipher, outbound, clock, log });
  metrics.add(mcp.metrics.families());
  return mcp;
}

function startGateway(
  { publicUrl }: ServiceOptions,
  foundation: Foundation,
  { validators }: Guardrails,
): Gateway {
  const { nodeId, store, jobs, trail, counters, outbound, proxies, metrics } = foundation;
  const { clock, log, running, onError } = foundation;
  const lifecycles = new LifecycleRecords({ nodeId, store, trail, clock, running });
  jobs.every('apis.lifecycle', 60_000, () => lifecycles.catchUp());
  const { decisions } = metrics;
  const gateway = new Gateway(
    { trail, counters, outbound, proxies, validators, decisions, clock, log, onError },
    publicUrl,
  );
  metrics.add(gateway.metrics.families());
  return gateway;
}
