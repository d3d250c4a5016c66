import type { Json } from '../../../base/json.ts';
import type { ActionType } from '../../../model/schema/actions.ts';
import type { Condition } from '../../../model/schema/condition.ts';
import type { CompiledException, CompiledPolicy } from '../../../model/snapshot/snapshot.ts';
import { ApiError, getAll } from '../../api/client.ts';

export type Options = Readonly<Record<string, Json>>;

export interface ListedException extends Omit<CompiledException, 'when' | 'policies'> {
  readonly when: Condition;
}

/** An item of `/v1/policies`. */
export interface Policy
  extends Omit<CompiledPolicy, 'when' | 'check' | 'action' | 'messageExpression'> {
  readonly messageExpression?: string;
  readonly exceptedBy?: readonly ListedException[];
  readonly when?: Condition;
  readonly check?: Options & { readonly type: string };
  readonly action: Options & { readonly type: ActionType };
}

export interface PolicySet {
  /** In evaluation order. */
  readonly all: readonly Policy[];
  readonly byName: ReadonlyMap<string, Policy>;
  readonly dependents: ReadonlyMap<string, readonly string[]>;
}

const MAX_ATTEMPTS = 4;

export function policySetOf(all: readonly Policy[]): PolicySet {
  const dependents = new Map(all.map(({ name }): [string, string[]] => [name, []]));
  for (const { name, prerequisites } of all) {
    for (const prerequisite of prerequisites) dependents.get(prerequisite)?.push(name);
  }
  return { all, byName: new Map(all.map((policy) => [policy.name, policy])), dependents };
}

/** If the snapshot changes between two pages, the cursor is void and the listing starts again. */
export async function loadPolicies(signal: AbortSignal): Promise<PolicySet> {
  for (let attempt = 1; ; attempt++) {
    try {
      return policySetOf(await getAll<Policy>('/v1/policies', { signal }));
    } catch (error) {
      const swapped = error instanceof ApiError && 'cursor' in error.fields;
      if (!swapped || attempt === MAX_ATTEMPTS) throw error;
    }
  }
}

/** The prerequisites that never run, which keeps the policy from running too. */
export function missingOf({ prerequisites }: Policy, { byName }: PolicySet): string[] {
  return prerequisites.filter((name) => !byName.get(name)?.enabled);
}
