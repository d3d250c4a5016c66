// Hourly counts of decisions, of what each policy did, and of spend. A node counts in memory, and
// adds its counts to rows that all nodes share. The answers are read from those in answers/.

import type { Clock } from '../../base/clock.ts';
import { LIMITS } from '../../model/limits.ts';
import {
  goesAhead,
  type PolicyResults,
  type RuledOutcome,
  type RulingSummary,
} from '../../model/notifications/dispatch.ts';
import type { Decision, Verdict } from '../../model/policy/decision.ts';
import type { EntryPoint } from '../../model/schema/policy.ts';
import type { Snapshot } from '../../model/snapshot/snapshot.ts';
import type { Log } from '../log.ts';
import type { CostEvent, DecisionObserver, DecisionOrigin } from '../metrics/observer.ts';
import type { Store } from '../store/store.ts';
import { Backlog } from './backlog.ts';
import { type CallNews, type Charge, mayBeDecisionId } from './calls.ts';
import { NameAllowances, OTHER_TENANTS, tenantKeyOf } from './names.ts';
import { OVERFLOW, POLICY_SLOTS, type Sheet } from './tally.ts';

export interface InsightCounterOptions {
  readonly store: Store;
  readonly running: () => Snapshot | undefined;
  readonly clock: Clock;
  readonly log: Log;
}

/** As `outcome=block` in a search of the trail. What no policy refused or let go has no verdict. */
function verdictOf(outcome: RuledOutcome): Verdict | 'none' {
  if (outcome === 'pending_approval') return 'require_approval';
  if (outcome === 'suppressed' || outcome === 'throttled') return 'block';
  return goesAhead(outcome) ? 'allow' : 'none';
}

const cellNames: Record<string, Record<string, Record<string, string>>> = {};

/** Text that is joined anew has to be hashed anew, which would be most of the cost of a count. */
function cellNameOf(entry: EntryPoint, outcome: string, verdict: string): string {
  cellNames[entry] ??= {};
  const ofEntry = cellNames[entry];
  ofEntry[outcome] ??= {};
  const ofOutcome = ofEntry[outcome];
  ofOutcome[verdict] ??= `${entry} ${outcome} ${verdict}`;
  return ofOutcome[verdict];
}

export class InsightCounter implements DecisionObserver {
  readonly backlog: Backlog;
  readonly #clock: Clock;
  readonly #names: NameAllowances;

  constructor(options: InsightCounterOptions) {
    this.backlog = new Backlog(options);
    this.#clock = options.clock;
    this.#names = new NameAllowances(() => options.running()?.content);
  }

  onDecision(decision: Decision, origin: DecisionOrigin): void {
    const { entry, outcome = decision.decision, run } = origin;
    const { chains } = this.#count(decision, origin, cellNameOf(entry, outcome, decision.decision));
    if (run) chains.count(`${run.chain ?? ''} ${run.stoppedBy ?? ''}`);
  }

  onRuling(ruling: RulingSummary, origin: DecisionOrigin): void {
    this.#count(ruling, origin, cellNameOf('dispatch', ruling.outcome, verdictOf(ruling.outcome)));
  }

  onCost(event: CostEvent): void {
    const now = Math.floor(this.#clock());
    const { decisionId: id } = event;
    const expiresAt = now + LIMITS.settlementMs;
    if (event.type === 'approved') {
      this.#tell({ id, approved: true, expiresAt }, now);
      return;
    }
    if (event.type === 'settled' && !mayBeDecisionId(id, now)) return;
    const charge = this.#chargeOf(event, now);
    if (event.type === 'settled') this.#tell({ id, settlement: charge, expiresAt }, now);
    else if (event.type === 'made') this.#tell({ id, made: charge, expiresAt }, now);
    else {
      const until = (event.heldUntilMs ?? now) + LIMITS.settlementMs;
      this.#tell({ id, made: charge, state: event.type, expiresAt: until }, now);
    }
  }

  #count(found: PolicyResults, { caller, tenant }: DecisionOrigin, cellName: string): Sheet {
    const now = Math.floor(this.#clock());
    const sheet = this.backlog.sheetOf(now, this.#names.admit(caller, tenant, now)?.key);
    const { totals, policies } = sheet;
    totals.count(cellName);
    if (sheet.tenantKey === OTHER_TENANTS) totals.count(OVERFLOW);
    const { violated, faulted, skipped, excepted, shadow } = POLICY_SLOTS;
    for (const { policy } of found.violations) policies.countPolicy(policy, violated, now);
    for (const { policy } of found.faults) policies.countPolicy(policy, faulted);
    for (const { policy } of found.skippedByChain) policies.countPolicy(policy, skipped);
    if (found.shadow)
      for (const { policy } of found.shadow) policies.countPolicy(policy, shadow, now);
    if (found.exceptions)
      for (const { policy } of found.exceptions) policies.countPolicy(policy, excepted);
    return sheet;
  }

  #chargeOf({ cost, orgId, names }: Exclude<CostEvent, { type: 'approved' }>, now: number): Charge {
    const tenant = this.#names.admit(names.caller, names.tenant, now);
    const owner = tenant?.name === orgId ? tenant.key : tenantKeyOf(orgId);
    if (!tenant) return [cost, now, owner, OTHER_TENANTS, null, null, null];
    const [agent, model] = [tenant.admit(names.agent), tenant.admit(names.model)];
    if (agent === null || model === null)
      this.backlog.sheetOf(now, tenant.key).totals.count(OVERFLOW);
    return [cost, now, owner, tenant.key, tenant.name, agent, model];
  }

  #tell(news: CallNews, now: number): void {
    if (this.backlog.add(news)) return;
    const [, , , tenantKey] = news.made ?? news.settlement ?? [];
    this.backlog.sheetOf(now, tenantKey).totals.count(OVERFLOW);
  }
}
