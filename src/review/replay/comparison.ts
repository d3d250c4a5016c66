import { type Awaitable, andThen } from '../../base/awaitable.ts';
import { isObject } from '../../base/json.ts';
import { lacksAnswer, MissingAnswerError } from '../../engine/offline/answers.ts';
import type { OfflineDecision } from '../../engine/offline/moderation.ts';
import { OfflineEngine, type OfflineRequest } from '../../engine/offline/offline.ts';
import { effectOf } from '../../model/policy/check-effects.ts';
import type { Snapshot } from '../../model/snapshot/snapshot.ts';
import { findCauses, PolicyRelations } from './causes.ts';
import { findChangedPolicies } from './changed-policies.ts';
import { dispatchDifference, gatewayDifference } from './differences.ts';
import type { ReplayResult } from './impact-report.ts';
import { IndirectCauses } from './indirect-causes.ts';
import { LaterPhases, MissingResponseError } from './later-phases.ts';
import { buildPrefilter, type Prefilter } from './prefilter.ts';

export interface DecisionDifference {
  readonly from: ReplayResult;
  readonly to: ReplayResult;
  readonly causes: ReadonlySet<string>;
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
function withOnly(snapshot: Snapshot, kept: Prefilter): Snapshot {
  const none = { chains: [], quotas: [], silences: [], schemas: undefined, exceptions: undefined };
  // Workflows stay, and may read variables.
  const variables = [...(snapshot.content.variables ?? []), ...(kept.variables ?? [])];
  const content = { ...snapshot.content, ...none, policies: kept.policies };
  return { ...snapshot, content: variables.length > 0 ? { ...content, variables } : content };
}

/** Decides requests on two sides. A missing base has no policies, and so allows everything. */
export class DecisionComparer {
  readonly #base: Side;
  readonly #head: Side;
  readonly #prefilter: OfflineEngine | undefined;
  readonly #laterPhases: LaterPhases;
  readonly #indirect: IndirectCauses;

  private constructor(
    base: Side,
    head: Side,
    prefilter: OfflineEngine | undefined,
    laterPhases: LaterPhases,
  ) {
    this.#base = base;
    this.#head = head;
    this.#prefilter = prefilter;
    this.#laterPhases = laterPhases;
    this.#indirect = new IndirectCauses(base.relations.content, head.relations.content);
  }

  static async create(base: Snapshot | undefined, head: Snapshot): Promise<DecisionComparer> {
    const before = base ?? withOnly(head, { policies: [] });
    const changed = findChangedPolicies(before.content, head.content);
    const prefilter = buildPrefilter(changed);
    // A request that matches is decided three times, so a large prefilter costs more than it saves.
    const maxSize =
      (before.content.policies.length + head.content.policies.length) * MAX_PREFILTER_RATIO;
    const isWorthwhile = prefilter && prefilter.policies.length <= maxSize;
    return new DecisionComparer(
      await createSide(before),
      await createSide(head),
      isWorthwhile ? await OfflineEngine.create(withOnly(head, prefilter)) : undefined,
      new LaterPhases(changed),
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

  /**
   * Nothing if the verdicts are equal. Throws a VALIDATION_ERROR for what is not a request.
   * `isTraffic`: it is no test, so an upstream answered it even if the answer is not given.
   */
  compare(request: OfflineRequest, isTraffic = false): Awaitable<DecisionDifference | undefined> {
    // A settlement changes counters even if it matches no policy.
    const settles = isObject(request.request) && request.request.settles !== undefined;
    // The prefilter knows nothing of chains, quotas and silences.
    if (request.entry !== 'enforce') return this.#decideOnBoth(request, false, isTraffic);
    if (!this.#prefilter || (settles && this.isStateful)) return this.#decideOnBoth(request, false);
    return andThen(this.#prefilter.decide(request), (filtered) =>
      filtered.decision === 'allow' ? undefined : this.#decideOnBoth(request, true),
    );
  }

  #decideOnBoth(
    request: OfflineRequest,
    validated: boolean,
    isTraffic = false,
  ): Awaitable<DecisionDifference | undefined> {
    return andThen(this.#base.engine.decide(request, false, validated), (before) =>
      andThen(this.#head.engine.decide(request, false, true), (after) => {
        const difference = this.#differenceOf(before, after);
        if (difference || !isTraffic) return difference;
        const isOpen = ({ gateway }: OfflineDecision): boolean =>
          gateway !== undefined && this.#laterPhases.mayDiffer(request.request, gateway);
        if (isOpen(before) || isOpen(after)) throw new MissingResponseError();
        return undefined;
      }),
    );
  }

  #differenceOf(before: OfflineDecision, after: OfflineDecision): DecisionDifference | undefined {
    if (lacksAnswer(before) || lacksAnswer(after)) throw new MissingAnswerError();
    const was = { relations: this.#base.relations, decision: before };
    const is = { relations: this.#head.relations, decision: after };
    let found: DecisionDifference | undefined;
    if (after.gateway) found = gatewayDifference(was, is);
    else if (before.dispatch || after.dispatch) found = dispatchDifference(was, is);
    else if (before.decision !== after.decision) {
      found = { from: before.decision, to: after.decision, causes: findCauses(was, is) };
    }
    return found && { ...found, causes: this.#indirect.addTo(found.causes, was, is) };
  }
}
