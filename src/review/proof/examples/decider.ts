// examples/ turns what the solver found into a request that the real engines confirm, and makes it
// small. This file runs one engine, with the answers that an example assumes.

import { andThen } from '../../../base/awaitable.ts';
import { BylawError } from '../../../base/errors.ts';
import type { JsonObject } from '../../../base/json.ts';
import { CelError } from '../../../cel/error.ts';
import type { CheckOutcome } from '../../../engine/checks/check.ts';
import type { CheckOverride } from '../../../engine/link-context.ts';
import { OfflineEngine } from '../../../engine/offline/offline.ts';
import { effectOfCheck } from '../../../model/policy/check-effects.ts';
import type { Verdict } from '../../../model/policy/decision.ts';
import type { SnapshotContent } from '../../../model/snapshot/snapshot.ts';
import { verdictOn } from '../encoding/policy.ts';
import type { Assumption, ProvedEntry } from '../report.ts';

export interface AssumedAnswer extends Assumption {
  readonly part: 'check' | 'action';
  /** It is a service's answer, of which an engine with no service has none. */
  readonly isOutside: boolean;
}

export interface RealDecision {
  readonly verdict: Verdict;
  readonly violated: readonly string[];
  readonly faulted: readonly string[];
}

const ASSUMED_FAULT = new CelError('it is assumed to fault');

export class Decider {
  readonly #content: SnapshotContent;
  #engine: Promise<OfflineEngine> | undefined;
  #assumed: readonly AssumedAnswer[] = [];

  constructor(content: SnapshotContent) {
    this.#content = content;
  }

  /** Undefined for a request that the engine refuses to decide. */
  async decide(
    entry: ProvedEntry,
    sent: { readonly request: JsonObject; readonly timeMs: number },
    assumed: readonly AssumedAnswer[],
  ): Promise<RealDecision | undefined> {
    const snapshot = { id: '', bytes: new Uint8Array(), content: this.#content };
    this.#engine ??= OfflineEngine.create(snapshot, this.#override);
    const engine = await this.#engine;
    engine.reset();
    this.#assumed = assumed;
    try {
      const { request, timeMs } = sent;
      const found = await engine.decide({ entry, request, timeMs });
      const faulted = found.faults.map(({ policy }) => policy);
      if (faulted.includes('(request)')) return undefined;
      const violated = [...found.violations, ...(found.shadow ?? [])].map(({ policy }) => policy);
      return { verdict: verdictOn(entry, found.decision), violated, faulted };
    } catch (error) {
      if (error instanceof BylawError) return undefined;
      throw error;
    }
  }

  readonly #override: CheckOverride = (check, policy, part) => {
    if (part === 'check' && ['expression', 'tools'].includes(policy.check?.type ?? ''))
      return check;
    const isOutside = part === 'check' && effectOfCheck(policy.check) === 'calls';
    return (state) => {
      const { result } =
        this.#assumed.find((one) => one.policy === policy.name && one.part === part) ?? {};
      if (!result) return check(state);
      // A key that is missing is a fault whatever the counter would have said.
      return andThen(check(state), (real): CheckOutcome => {
        if (real instanceof CelError && !isOutside) return real;
        if (result === 'faulted') return ASSUMED_FAULT;
        if (result === 'require_approval') return { verdict: result };
        return (
          result === 'violated' &&
          (real instanceof CelError || !real ? { data: state.variables } : real)
        );
      });
    };
  };
}
