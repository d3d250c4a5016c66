import { Alerts } from '../../notifications/alerts/alerts.ts';
import { Delivery } from '../../notifications/dispatch/delivery.ts';
import { quotaFamilies } from '../../notifications/dispatch/quota-metrics.ts';
import { Events } from '../../notifications/events/events.ts';
import { Groups } from '../../notifications/groups/groups.ts';
import { DELIVERY_LIMITS } from '../../notifications/limits.ts';
import { Schedules } from '../../notifications/schedules/schedules.ts';
import { Sending } from '../../notifications/sending/sending.ts';
import { Workflows } from '../../notifications/workflows/workflows.ts';
import type { PreparedEngine } from '../../runtime/snapshots/prepare.ts';
import type { Foundation } from './foundation.ts';
import type { Guardrails } from './guardrails.ts';
import type { ServiceOptions } from './options.ts';

export interface Notifications {
  readonly events: Events;
  readonly schedules: Schedules;
  readonly delivery: Delivery;
  readonly workflows: Workflows;
  readonly groups: Groups;
  readonly alerts: Alerts;
}

export function startNotifications(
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
