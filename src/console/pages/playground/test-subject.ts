import type { Observed } from '../../../engine/offline/stand-ins.ts';
import type { CannedReviews } from '../../../model/guardrails/moderation.ts';
import type { EntryPoint } from '../../../model/schema/policy.ts';

/** The body of `POST /v1/test-cases`. */
export interface TestSubject {
  readonly entry: EntryPoint;
  readonly request: Readonly<Record<string, unknown>>;
  readonly observed: Observed;
  readonly now?: string | undefined;
  readonly reviews?: CannedReviews | undefined;
}

export type Findings = Partial<
  Record<'violations' | 'shadow' | 'faults', readonly { readonly policy: string }[]>
>;

export function observedIn(outcome: string, findings: Findings): Observed {
  const { violations = [], shadow = [], faults = [] } = findings;
  return {
    outcome,
    violated: [...new Set([...violations, ...shadow].map(({ policy }) => policy))],
    faulted: faults.map(({ policy }) => policy),
  };
}
