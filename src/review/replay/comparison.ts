import { type Awaitable, andThen } from '../../base/awaitable.ts';
import { isObject } from '../../base/json.ts';
import { effectOf } from '../../model/policy/check-effects.ts';
import type { CompiledPolicy, Snapshot } from '../../model/snapshot/snapshot.ts';
import { lacksAnswer, MissingAnswerError } from '../offline/answers.ts';
import type { OfflineDecision } from '../offline/moderation.ts';
import { OfflineEngine, type OfflineRequest } from '../offline/offline.ts';
import { findCauses, PolicyRelations } from './causes.ts';
import { dispatchDifference, gatewayDifference } from './differences.ts';
import type { ReplayResult } from './impact-report.ts';
import { buildPrefilter } from './prefilter.ts';

export interface DecisionDifference {
  readonly from: ReplayResult;
  readonly to: ReplayResult;
  readonly causes: Iterable<string>;
}

const MAX_PREFILTER_RATIO = 0.75;

interface Side {
  readonly engine: OfflineEngine;
  readonly relations: PolicyRelations;
  readonly hasCounters: boolean;
}

async function createSide(snapshot: Snapshot): Promise<Side> {
  const relations = new PolicyRelations(snapshot.content);
  const hasCounters =
    snapshot.content.quotas.length > 0 ||
    snapshot.content.policies.some((one) => one.enabled && effectOf(one) === 'counts');
  return { engine: await OfflineEngine.create(snapshot), relations, hasCounters };
}

/** For this process only: its id and bytes are still those of `snapshot`. */
function withPolicies(snapshot: Snapshot, policies: readonly CompiledPolicy[]): Snapshot {
  return {
    ...snapshot,
    content: { ...snapshot.content, policies, chains: [], quotas: [], silences: [] },
  };
}

/** Decides requests on two sides. A missing base has no policies, and so allows everything. */
export class DecisionComparer {
  readonly #base: Side;
  readonly #head: Side;
  readonly #prefilter: OfflineEngine | undefined;

  private constructor(base: Side, head: Side, prefilter: OfflineEngine | undefined) {
    this.#base = base;
    this.#head = head;
    this.#prefilter = prefilter;
  }

  static async create(base: Snapshot | undefined, head: Snapshot): Promise<DecisionComparer> {
    const before = base ?? withPolicies(head, []);
    const sides = [before.content.policies, head.content.policies] as const;
    const prefilter = buildPrefilter(...sides);
    // A request that matches is decided three times, so a large prefilter costs more than it saves.
    const isWorthwhile = prefilter.length <= sides.flat().length * MAX_PREFILTER_RATIO;
    return new DecisionComparer(
      await createSide(before),
      await createSide(head),
      isWorthwhile ? await OfflineEngine.create(withPolicies(head, prefilter)) : undefined,
    );
  }

  /** Whether a request's verdict can depend on those before it. */
  get isStateful(): boolean {
    return this.#base.hasCounters || this.#head.hasCounters;
  }

  /** Forgets what both sides have counted. */
  reset(): void {
    this.#base.engine.reset();
    this.#head.engine.reset();
  }

  /** Nothing if the verdicts are equal. Throws a VALIDATION_ERROR for what is not a request. */
  compare(request: OfflineRequest): Awaitable<DecisionDifference | undefined> {
    // A settlement changes counters even if it matches no policy.
    const settles = isObject(request.request) && request.request.settles !== undefined;
    // The prefilter knows nothing of chains, quotas and silences.
    if (request.entry !== 'enforce') return this.#decideOnBoth(request, false);
    if (!this.#prefilter || (settles && this.isStateful)) return this.#decideOnBoth(request, false);
    return andThen(this.#prefilter.decide(request), (filtered) =>
      filtered.decision === 'allow' ? undefined : this.#decideOnBoth(request, true),
    );
  }

  #decideOnBoth(
    request: OfflineRequest,
    validated: boolean,
  ): Awaitable<DecisionDifference | undefined> {
    return andThen(this.#base.engine.decide(request, false, validated), (before) =>
      andThen(this.#head.engine.decide(request, false, true), (after) =>
        this.#differenceOf(before, after),
      ),
    );
  }

  #differenceOf(before: OfflineDecision, after: OfflineDecision): DecisionDifference | undefined {
    if (lacksAnswer(before) || lacksAnswer(after)) throw new MissingAnswerError();
    if (before.dispatch || after.dispatch || after.gateway) {
      return (after.gateway ? gatewayDifference : dispatchDifference)(
        { relations: this.#base.relations, decision: before },
        { relations: this.#head.relations, decision: after },
      );
    }
    if (before.decision === after.decision) return undefined;
    const causes = findCauses(
      { relations: this.#base.relations, decision: before },
      { relations: this.#head.relations, decision: after },
    );
    return { from: before.decision, to: after.decision, causes };
  }
}
