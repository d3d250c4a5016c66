import type { Clock } from '../base/clock.ts';
import { HOUR_MS } from '../base/duration.ts';
import type { Counters } from '../engine/state/counters.ts';
import { LifecycleRecords } from '../gateway/catalog/lifecycle-records.ts';
import { Gateway } from '../gateway/gateway.ts';
import { TrustedProxies } from '../gateway/trusted-proxies.ts';
import { Approvals } from '../guardrails/approvals/approvals.ts';
import { releaseUnlessApproved } from '../guardrails/approvals/enforce-approval.ts';
import { Moderations } from '../guardrails/moderation/moderations.ts';
import { Validators } from '../guardrails/validators/validators.ts';
import { Webhooks } from '../guardrails/webhooks/webhooks.ts';
import { DEFAULT_SETTINGS, type Snapshot } from '../model/snapshot/snapshot.ts';
import { Alerts } from '../notifications/alerts/node/alerts.ts';
import { Delivery } from '../notifications/dispatch/delivery.ts';
import { Events } from '../notifications/events/events.ts';
import { Groups } from '../notifications/groups/groups.ts';
import { Schedules } from '../notifications/schedules/schedules.ts';
import { DELIVERY_LIMITS, type DeliveryLimits } from '../notifications/sending/limits.ts';
import { Workflows } from '../notifications/workflows/workflows.ts';
import { type Audit, type AuditFiles, startAudit } from '../runtime/audit/audit.ts';
import type { StreamLimits } from '../runtime/audit/streams/limits.ts';
import { Streams } from '../runtime/audit/streams/streams.ts';
import { Trail } from '../runtime/audit/trail.ts';
import { forgetDeadNodes } from '../runtime/fleet/heartbeat-rows.ts';
import { Membership } from '../runtime/fleet/membership.ts';
import type { Metrics } from '../runtime/metrics/metrics.ts';
import { nodeMetrics } from '../runtime/metrics/node-metrics.ts';
import { HttpClient } from '../runtime/outbound/http-client.ts';
import { PayloadCipher } from '../runtime/outbound/payload-cipher.ts';
import { SecretResolver } from '../runtime/outbound/secrets.ts';
import { createPrepare } from '../runtime/snapshots/prepare.ts';
import type { SnapshotSource } from '../runtime/snapshots/snapshot-source.ts';
import { StoredSnapshots } from '../runtime/snapshots/stored-snapshots.ts';
import { storedCounters, sweepCounters } from '../runtime/store/counters.ts';
import { Jobs } from '../runtime/store/jobs/jobs.ts';
import { openStore, type Store, type StoreOptions } from '../runtime/store/store.ts';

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

/** What every feature is built on. */
interface Foundation {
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
  /** Finishes the work in hand, then closes the store. */
  stop(): Promise<void>;
}

/** The options with the services so far. Each feature takes from it what it needs. */
type Wiring = ServiceOptions &
  Foundation & {
    readonly running: () => Snapshot | undefined;
    readonly decisions: Metrics['decisions'];
    readonly onError: (error: unknown) => void;
  };

export async function startServices(options: ServiceOptions): Promise<NodeServices> {
  const running = (): Snapshot | undefined => options.source.engine?.snapshot;
  const foundation = await startFoundation(options, running);
  const { store, audit, streams, fleet, jobs, metrics, outbound, secrets, log } = foundation;
  jobs.start();
  const wiring: Wiring = {
    ...options,
    ...foundation,
    running,
    decisions: metrics.decisions,
    onError: (error) => log('policy.error', { error: secrets.scrub(String(error)) }),
  };
  const lifecycles = new LifecycleRecords(wiring);
  jobs.every('apis.lifecycle', 60_000, () => lifecycles.catchUp());
  const guardrails = startGuardrails(wiring);
  const notifications = startNotifications({ ...wiring, ...guardrails });
  const gateway = new Gateway({ ...wiring, ...guardrails }, options.publicUrl);
  metrics.add(gateway.metrics.families());
  return {
    ...foundation,
    ...guardrails,
    ...notifications,
    gateway,
    async stop(): Promise<void> {
      streams.close();
      await fleet.stop();
      await notifications.schedules.stop();
      await jobs.stop();
      await notifications.delivery.stop();
      await outbound.close();
      await audit.stop();
      await store.close();
    },
  };
}

async function startFoundation(
  options: ServiceOptions,
  running: Wiring['running'],
): Promise<Foundation> {
  const { nodeId, source, log, clock = Date.now } = options;
  const outbound = new HttpClient({ allowNet: options.allowNet, clock });
  const proxies = new TrustedProxies(options.trustedProxies);
  const store = await openStore(options);
  const trail = new Trail({
    store,
    nodeId,
    clock,
    log,
    settings: () => running()?.content.settings ?? DEFAULT_SETTINGS,
  });
  // A node with no snapshot would fail the jobs that the others can do, and use up their attempts.
  const jobs = new Jobs({ store, clock, log, isReady: () => running() !== undefined });
  jobs.every('counters.sweep', 60_000, (signal) => sweepCounters(store, clock(), signal));
  jobs.every('fleet.forget', HOUR_MS, () => forgetDeadNodes(store));
  const audit = await startAudit({ ...options, store, trail, jobs, clock, running }).catch(
    async (error: unknown) => {
      await store.close();
      throw error;
    },
  );
  const streams = new Streams({ store, clock, limits: options.streamLimits });
  const secrets = options.secrets ?? new SecretResolver({});
  const snapshots = new StoredSnapshots({
    store,
    clock,
    prepare: createPrepare({ secrets }),
    running: () => source.engine,
  });
  jobs.every('snapshots.sweep', HOUR_MS, () => snapshots.sweep());
  return {
    ...{ nodeId, clock, log, store, trail, audit, streams, jobs },
    ...{ secrets, outbound, proxies, snapshots },
    fleet: new Membership({ store, source, log }),
    cipher: options.cipher ?? new PayloadCipher({}),
    counters: storedCounters(store),
    metrics: nodeMetrics({ nodeId, source, trail, jobs, streams, breakers: outbound.breakers }),
  };
}

function startGuardrails(wiring: Wiring): Guardrails {
  const { clock, counters, metrics, onError } = wiring;
  const webhooks = new Webhooks(wiring);
  const approvals = new Approvals({ ...wiring, webhooks });
  approvals.onEnd('enforce', releaseUnlessApproved(clock));
  const validators = new Validators({
    ...wiring,
    onFailure: (payload) => webhooks.emit(undefined, 'validator.failed', payload),
  });
  const outside = { counters, validators, onError };
  const moderations = new Moderations({ ...wiring, approvals, webhooks, outside });
  metrics.add([...validators.metrics.families(), ...moderations.metrics.families()]);
  metrics.add([...approvals.metrics.families(), ...webhooks.families()]);
  return { webhooks, approvals, validators, moderations };
}

function startNotifications(wiring: Wiring & Guardrails): Notifications {
  const { source, metrics } = wiring;
  const around = {
    ...wiring,
    limits: { ...DELIVERY_LIMITS, ...wiring.deliveryLimits },
    running: () => source.engine,
  };
  const delivery = new Delivery(around);
  const workflows = new Workflows({ ...around, sending: delivery });
  const groups = new Groups({ ...around, sending: delivery });
  delivery.onOutcome('workflow_started', (tx, ruled) => workflows.start(tx, ruled));
  delivery.onOutcome('grouped', (tx, ruled) => groups.start(tx, ruled));
  const events = new Events(wiring);
  const schedules = new Schedules({
    ...wiring,
    dispatch: (request, actor) => delivery.dispatch(request, { actor }),
  });
  const alerts = new Alerts({ ...around, delivery });
  for (const feature of [workflows.metrics, groups, delivery, events, schedules, alerts]) {
    metrics.add(feature.families());
  }
  return { delivery, workflows, groups, events, schedules, alerts };
}
