import type { JsonObject } from '../../base/json.ts';
import type { Verdict } from '../../model/policy/decision.ts';

/** The entry points whose decisions a proof covers. */
export type ProvedEntry = 'enforce' | 'dispatch' | 'gateway';

/** An answer of a limit, a validator or a text check, that a fresh engine would not give. */
export interface Assumption {
  readonly policy: string;
  readonly result: 'passed' | 'violated' | 'require_approval' | 'faulted';
}

/** A request that both engines have decided. */
export interface ProofExample {
  readonly direction: 'looser' | 'stricter';
  readonly entry: ProvedEntry;
  /** RFC 3339, in UTC. */
  readonly now: string;
  /** As a `Test` case has it. */
  readonly request: JsonObject;
  readonly before: Verdict;
  readonly after: Verdict;
  /** The changed policies that make the difference. A Schema is `schema/NAME`. */
  readonly policies: readonly string[];
  readonly assumes: readonly Assumption[];
}

export interface ProofGap {
  readonly policy: string;
  readonly reason: string;
}

export interface Proof {
  readonly verdict: 'equivalent' | 'stricter' | 'no_looser' | 'looser' | 'mixed' | 'unknown';
  /** The looser ones first. */
  readonly examples: readonly ProofExample[];
  /** Why a looser request was neither found nor ruled out. */
  readonly unknown: readonly ProofGap[];
  /** The changes that are left to the risks, each as its kind and name, such as `Quota daily`. */
  readonly notCovered: readonly string[];
}

/** The names of the edited policies whose own condition is proved to hold no less, or no more. */
export interface ConditionChanges {
  readonly notNarrower: ReadonlySet<string>;
  readonly notWider: ReadonlySet<string>;
}

export interface InvariantResult {
  readonly name: string;
  readonly result: 'holds' | 'broken' | 'vacuous' | 'unknown';
  readonly example: {
    readonly request: JsonObject;
    readonly now: string;
    readonly decision: Verdict;
    readonly assumes: readonly Assumption[];
  } | null;
  readonly reason: string | null;
}

export interface InvariantReport {
  readonly invariants: readonly InvariantResult[];
  /** The enabled policies that no request can violate. */
  readonly neverViolated: readonly string[];
  /** The time ran out, so there may be more of those. */
  readonly outOfTime?: true;
}
