import { receiptFor } from '../engine/checks/spend.ts';
import type { StreamPlan } from '../engine/forecast/forecaster.ts';
import { type CallOptions, type CallServices, decideCall } from '../guardrails/decide-call.ts';
import type { AgentContext } from '../model/access/api-key.ts';
import { withContext, withReplacedTexts } from '../model/agents/agent-call.ts';
import type { Decision } from '../model/policy/decision.ts';
import type { EnforceRequest, ToolCall } from '../model/policy/request.ts';
import type { Snapshot } from '../model/snapshot/snapshot.ts';
import type { PreparedEngine } from '../runtime/snapshots/prepare.ts';
import type { StoredSnapshots } from '../runtime/snapshots/stored-snapshots.ts';
import type { AgentDecider, AgentDecision, ToolAccess } from './decider.ts';

interface NodeDeciderServices extends CallServices {
  readonly running: () => Snapshot | undefined;
  readonly snapshots: StoredSnapshots;
}

export interface NodeDeciderOptions extends CallOptions {
  /** The tenant of calls that name none. */
  readonly orgId: string | undefined;
  readonly context: AgentContext | undefined;
  /** How long a call waits for a person. */
  readonly approvalWaitMs: number;
  /** A key may be revoked or changed during that wait. */
  readonly isKeyValid: () => boolean;
  readonly onDecision?: (decision: Decision) => void;
}

/** A call whose signal has fired is decided, but uses up no approval. */
const REDEEMS_NOTHING = AbortSignal.abort();

/** Decides the calls of one key on a node, by one snapshot. */
export class NodeDecider implements AgentDecider {
  readonly #services: NodeDeciderServices;
  readonly #options: NodeDeciderOptions;

  constructor(services: NodeDeciderServices, options: NodeDeciderOptions) {
    this.#services = services;
    this.#options = options;
  }

  decide(request: EnforceRequest, signal?: AbortSignal): Promise<AgentDecision> {
    return this.#decideBy(this.#options.engine, request, signal);
  }

  /**
   * For calls that run all or not at all: no approval is redeemed while another is pending. If that
   * or a block stops them, it gives only that decision.
   */
  async decideTogether(
    requests: readonly EnforceRequest[],
    signal?: AbortSignal,
  ): Promise<AgentDecision[]> {
    if (requests.length < 2) return Promise.all(requests.map((one) => this.decide(one, signal)));
    const firsts = await Promise.all(
      requests.map((one) => this.#attempt(this.#options.engine, one, REDEEMS_NOTHING)),
    );
    const block = firsts.find(({ decision }) => decision === 'block');
    if (block) return [block];
    const asking = firsts.filter(({ decision }) => decision === 'require_approval');
    if (asking.length === 0) return firsts;
    const areDecided = await Promise.all(asking.map((one) => this.#waitForPerson(one, signal)));
    const pending = asking.find((_, at) => !areDecided[at]);
    if (pending) return [pending];
    const engine = await this.#latestEngine();
    return Promise.all(
      firsts.map((first, at) =>
        asking.includes(first)
          ? this.#decideBy(engine, requests[at] as EnforceRequest, signal)
          : first,
      ),
    );
  }

  async toolAccess(request: EnforceRequest, tools: readonly ToolCall[]): Promise<ToolAccess[]> {
    const { forecaster } = this.#options.engine;
    return forecaster.toolAccess(this.#identified(request), tools, this.#services.clock());
  }

  streamPlan(request: EnforceRequest): StreamPlan {
    const { forecaster } = this.#options.engine;
    return forecaster.streamPlan(this.#identified(request), this.#services.clock());
  }

  /** Puts `cost` in place of what a decision reserved, where there is no answer to decide. */
  async settle(decisionId: string, cost: number): Promise<void> {
    const { counters, metrics, clock } = this.#services;
    const { orgId = '', actor } = this.#options;
    // The estimate has the names.
    const names = { caller: actor.id, tenant: '', agent: '', model: '' };
    metrics.decisions.countCost({ type: 'settled', decisionId, cost, orgId, names });
    await counters.settleAll(receiptFor(orgId, decisionId), cost, clock());
  }

  async #decideBy(
    engine: PreparedEngine,
    request: EnforceRequest,
    signal: AbortSignal | undefined,
  ): Promise<AgentDecision> {
    const first = await this.#attempt(engine, request, signal);
    const isDecided =
      first.decision === 'require_approval' && (await this.#waitForPerson(first, signal));
    return isDecided ? this.#attempt(await this.#latestEngine(), request, signal) : first;
  }

  async #attempt(
    engine: PreparedEngine,
    request: EnforceRequest,
    signal: AbortSignal | undefined,
  ): Promise<AgentDecision> {
    const call = { ...this.#identified(request), reuseApproval: true };
    const options = { ...this.#options, engine, signal, shortensTexts: true };
    const decision = await decideCall(this.#services, call, options);
    this.#options.onDecision?.(decision);
    return withReplacedTexts(decision, engine.snapshot.content);
  }

  /** True if a person has decided, and the caller can still act on that. */
  async #waitForPerson({ approval }: AgentDecision, signal?: AbortSignal): Promise<boolean> {
    if (!approval) return false;
    const { approvalWaitMs, isKeyValid } = this.#options;
    const isDecided = await this.#services.approvals.waitForPerson(
      approval.id,
      approvalWaitMs,
      signal,
    );
    return isDecided && !signal?.aborted && isKeyValid();
  }

  /** After a wait, a call is a retry like any other, so a block that was released meanwhile applies. */
  async #latestEngine(): Promise<PreparedEngine> {
    const latest = this.#services.running();
    return latest ? this.#services.snapshots.engineOf(latest.id) : this.#options.engine;
  }

  #identified(request: EnforceRequest): EnforceRequest {
    const { actor, orgId, context } = this.#options;
    return withContext({ agentId: actor.id, ...(orgId && { orgId }), ...request }, context);
  }
}
