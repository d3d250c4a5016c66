// Builds what a node keeps for as long as it runs: the store and the audit trail first, then each
// feature. services/ has the larger parts. Every constructor is passed its dependencies by name.

import { McpProxy } from '../agents/mcp/http/proxy.ts';
import { ModelProxy } from '../agents/models/model-proxy.ts';
import { LifecycleRecords } from '../gateway/catalog/lifecycle-records.ts';
import { Gateway } from '../gateway/gateway.ts';
import { LIMITS } from '../model/limits.ts';
import { placeOlderMessages } from '../notifications/sending/unplaced.ts';
import { storedCells } from '../runtime/store/counters.ts';
import { type Foundation, startFoundation } from './services/foundation.ts';
import { type Guardrails, startGuardrails } from './services/guardrails.ts';
import { type Notifications, startNotifications } from './services/notifications.ts';
import type { ServiceOptions } from './services/options.ts';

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
