import { type Awaitable, andThen } from '../../base/awaitable.ts';
import { isObject } from '../../base/json.ts';
import { effectOf } from '../../model/policy/check-effects.ts';
import type { CompiledPolicy, Snapshot } from '../../model/snapshot/snapshot.ts';
import { lacksAnswer, MissingAnswer } from '../offline/answers.ts';
import type { OfflineDecision } from '../offline/moderation.ts';
import { OfflineEngine, type OfflineRequest } from '../offline/offline.ts';
import { causesOf, PolicyRelations } from './causes.ts';
import { dispatchDifference, gatewayDifference } from './differences.ts';
import type { Result } from './impact-report.ts';
import { probeOf } from './prefilter.ts';

export interface Difference {
  readonly from: Result;
  readonly to: Result;
  readonly causes: Iterable<string>;
}

const LARGEST_PROBE_SHARE = 0.75;

interface Side {
  readonly engine: OfflineEngine;
  readonly relations: PolicyRelations;
  readonly counts: boolean;
}

async function sideOf(snapshot: Snapshot): Promise<Side> {
  const relations = new PolicyRelations(snapshot.content.policies);
  const counts =
    snapshot.content.quotas.length > 0 ||
    snapshot.content.policies.some((one) => one.enabled && effectOf(one) === 'counts');
  return { engine: await OfflineEngine.create(snapshot), relations, counts };
}

/** For this process only: its id and bytes are still those of `snapshot`. */
function withPolicies(snapshot: Snapshot, policies: readonly CompiledPolicy[]): Snapshot {
  return {
    ...snapshot,
    content: { ...snapshot.content, policies, chains: [], quotas: [], silences: [] },
  };
}

/** Decides requests on two sides. A missing base has no policies, and so allows everything. */
export class Comparison {
  readonly #base: Side;
  readonly #head: Side;
  readonly #probe: OfflineEngine | undefined;

  private constructor(base: Side, head: Side, probe: OfflineEngine | undefined) {
    this.#base = base;
    this.#head = head;
    this.#probe = probe;
  }

  static async create(base: Snapshot | undefined, head: Snapshot): Promise<Comparison> {
    const before = base ?? withPolicies(head, []);
    const sides = [before.content.policies, head.content.policies] as const;
    const probe = probeOf(...sides);
    // A request that meets the probe is decided three times, so a large one does not pay.
    const pays = probe.length <= sides.flat().length * LARGEST_PROBE_SHARE;
    return new Comparison(
      await sideOf(before),
      await sideOf(head),
      pays ? await OfflineEngine.create(withPolicies(head, probe)) : undefined,
    );
  }

  /** Whether a request's verdict can depend on those before it. */
  get isStateful(): boolean {
    return this.#base.counts || this.#head.counts;
  }

  /** Forgets what both sides have counted. */
  reset(): void {
    this.#base.engine.reset();
    this.#head.engine.reset();
  }

  /** Nothing if the verdicts are equal. Throws a VALIDATION_ERROR for what is not a request. */
  compare(request: OfflineRequest): Awaitable<Difference | undefined> {
    // A settlement changes counters though it may meet no policy.
    const settles = isObject(request.request) && request.request.settles !== undefined;
    // The probe knows nothing of chains, quotas and silences.
    if (request.entry !== 'enforce') return this.#decideOnBoth(request, false);
    if (!this.#probe || (settles && this.isStateful)) return this.#decideOnBoth(request, false);
    return andThen(this.#probe.decide(request), (probed) =>
      probed.decision === 'allow' ? undefined : this.#decideOnBoth(request, true),
    );
  }

  #decideOnBoth(request: OfflineRequest, validated: boolean): Awaitable<Difference | undefined> {
    return andThen(this.#base.engine.decide(request, false, validated), (before) =>
      andThen(this.#head.engine.decide(request, false, true), (after) =>
        this.#differenceOf(before, after),
      ),
    );
  }

  #differenceOf(before: OfflineDecision, after: OfflineDecision): Difference | undefined {
    if (lacksAnswer(before) || lacksAnswer(after)) throw new MissingAnswer();
    if (before.dispatch || after.dispatch || after.gateway) {
      return (after.gateway ? gatewayDifference : dispatchDifference)(
        { relations: this.#base.relations, decision: before },
        { relations: this.#head.relations, decision: after },
      );
    }
    if (before.decision === after.decision) return undefined;
    const causes = causesOf(
      { relations: this.#base.relations, decision: before },
      { relations: this.#head.relations, decision: after },
    );
    return { from: before.decision, to: after.decision, causes };
  }
}
