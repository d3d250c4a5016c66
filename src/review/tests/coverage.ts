import { isAlwaysViolated } from '../../compiler/policy/unreachable.ts';
import type { TraceStep } from '../../model/policy/decision.ts';
import type { CompiledPolicy } from '../../model/snapshot/snapshot.ts';

export interface CoverageGap {
  readonly policy: string;
  readonly neverSeen: ('violated' | 'not_violated')[];
}

export interface Coverage {
  /** The enabled policies. */
  readonly total: number;
  readonly covered: number;
  /** Rounded down, so that 100 means every policy. */
  readonly percent: number;
  readonly gaps: CoverageGap[];
}

/** Notes which policies the tests have seen both violated and not violated. */
export class CoverageRecorder {
  readonly #violated = new Set<string>();
  readonly #passed = new Set<string>();

  record(trace: readonly TraceStep[]): void {
    for (const { policy, result, reason } of trace) {
      // An exception shows nothing about the policy's own conditions.
      if (reason === 'excepted') continue;
      if (result === 'violated') this.#violated.add(policy);
      else if (result === 'passed') this.#passed.add(policy);
    }
  }

  summarize(policies: readonly CompiledPolicy[]): Coverage {
    const enabled = policies.filter((policy) => policy.enabled);
    const gaps = enabled.map((policy) => this.#gapOf(policy)).filter((gap) => gap.neverSeen.length);
    const [total, covered] = [enabled.length, enabled.length - gaps.length];
    const percent = total === 0 ? 100 : Math.floor((covered * 1000) / total) / 10;
    return { total, covered, percent, gaps };
  }

  #gapOf(policy: CompiledPolicy): CoverageGap {
    const neverSeen: CoverageGap['neverSeen'] = [];
    if (!this.#violated.has(policy.name)) neverSeen.push('violated');
    // No request could show a policy with no condition passing.
    if (!this.#passed.has(policy.name) && !isAlwaysViolated(policy)) neverSeen.push('not_violated');
    return { policy: policy.name, neverSeen };
  }
}

export function describeCoverageGap({ neverSeen }: CoverageGap): string {
  if (neverSeen.length === 2) return 'never evaluated';
  return neverSeen[0] === 'violated' ? 'never violated' : 'never passed';
}
