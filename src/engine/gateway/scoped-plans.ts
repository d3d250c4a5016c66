import type { GatewayCall } from '../../model/gateway/gateway.ts';
import { scopeCovers, slotKeyOf, specificityOf } from '../../model/gateway/scope.ts';
import { ENTRY_POINT_TRAITS } from '../../model/policy/entry-points.ts';
import type { Scope } from '../../model/schema/gateway-policy.ts';
import type { Phase } from '../../model/schema/policy.ts';
import type { Linking } from '../link-context.ts';
import type { LinkedPolicy } from '../linked-policy.ts';
import { linkPrerequisites, type Plan } from '../plan.ts';
import { PolicyIndex } from '../policy-index/policy-index.ts';
import { PositionSet } from '../policy-index/position-set.ts';
import { linkScopedStep, type ScopedStep } from './steps.ts';

/** What runs for the requests of one scope. */
export interface ScopePlans extends Readonly<Record<Phase, Plan>> {
  readonly readsRequestBody: boolean;
  readonly readsResponseBody: boolean;
  readonly responseReaders: readonly ScopedStep[];
}

type OrderedStep = ScopedStep & { readonly order: number };

const SCOPE_FIELDS = ['version', 'plan', 'route'] as const;

/** The policies of one API. Names that none of them mentions all count as 0, and share plans. */
class ApiPolicies {
  readonly steps: OrderedStep[] = [];
  readonly plans = new Map<number, ScopePlans>();
  readonly #numbers = {
    version: new Map<string | undefined, number>(),
    plan: new Map<string | undefined, number>(),
    route: new Map<string | undefined, number>(),
  };

  add(ordered: OrderedStep): void {
    this.steps.push(ordered);
    for (const part of SCOPE_FIELDS) {
      const [name, numbers] = [ordered.policy.scope?.[part], this.#numbers[part]];
      if (name !== undefined && !numbers.has(name)) numbers.set(name, numbers.size + 1);
    }
  }

  keyOf({ consumer, route: routeName }: GatewayCall): number {
    const { version, plan, route } = this.#numbers;
    const row = (version.get(consumer.version) ?? 0) * (plan.size + 1);
    return (row + (plan.get(consumer.plan) ?? 0)) * (route.size + 1) + (route.get(routeName) ?? 0);
  }
}

/** Links every policy at load, and builds the plans of a scope on its first request. */
export class ScopedPlans {
  readonly #global = new ApiPolicies();
  readonly #byApi = new Map<string, ApiPolicies>();
  readonly #disabled = new Set<string>();

  static async link(linking: Linking): Promise<ScopedPlans> {
    const plans = new ScopedPlans();
    for (const [order, policy] of linking.content.policies.entries()) {
      if (!policy.appliesTo.includes('gateway')) continue;
      if (linking.pacer.due) await linking.pacer.pause();
      if (!policy.enabled) plans.#disabled.add(policy.name);
      else plans.#add({ ...linkScopedStep({ ...linking, entry: 'gateway', policy }), order });
    }
    return plans;
  }

  for(call: GatewayCall): ScopePlans {
    const api = this.#byApi.get(call.consumer.api) ?? this.#global;
    const key = api.keyOf(call);
    let plans = api.plans.get(key);
    if (!plans) {
      plans = this.#assemble(api, { ...call.consumer, route: call.route });
      api.plans.set(key, plans);
    }
    return plans;
  }

  #add(ordered: OrderedStep): void {
    const name = ordered.policy.scope?.api;
    const api = name === undefined ? this.#global : (this.#byApi.get(name) ?? new ApiPolicies());
    if (name !== undefined) this.#byApi.set(name, api);
    api.add(ordered);
  }

  #assemble(api: ApiPolicies, scope: Scope): ScopePlans {
    const matching = [...new Set([...this.#global.steps, ...api.steps])]
      .filter(({ policy }) => scopeCovers(policy.scope, scope))
      .sort((left, right) => left.order - right.order);
    const running = mostSpecificOf(matching);
    const planOf = (phase: Phase): Plan =>
      this.#planOf(running.filter(({ policy }) => policy.phase === phase));
    return {
      pre: planOf('pre'),
      post: planOf('post'),
      error: planOf('error'),
      readsRequestBody: running.some(({ bodies }) => bodies.includes('request')),
      readsResponseBody: running.some(({ bodies }) => bodies.includes('response')),
      responseReaders: running.filter(({ bodies }) => bodies.includes('response')),
    };
  }

  #planOf(running: readonly OrderedStep[]): Plan {
    const needed = new Set(running.flatMap(({ policy }) => policy.prerequisites));
    const positions = new Map<string, number>();
    const steps: LinkedPolicy[] = [];
    for (const { policy, step } of running) {
      const chain = linkPrerequisites(policy, positions, this.#disabled);
      for (const at of chain?.prerequisites ?? []) steps[at]?.dependents?.push(steps.length);
      const dependents = needed.has(policy.name) ? [] : undefined;
      positions.set(policy.name, steps.length);
      steps.push(chain || dependents ? { ...step, chain, dependents } : step);
    }
    // Every step runs: the scope has already narrowed them, and an index would miss body faults.
    const all = PositionSet.empty(steps.length);
    all.addAll([...steps.keys()]);
    const { endingActions } = ENTRY_POINT_TRAITS.gateway;
    return { steps, positions, endingActions, index: new PolicyIndex(all, []) };
  }
}

function mostSpecificOf(matching: readonly OrderedStep[]): OrderedStep[] {
  const best = new Map<string | undefined, number>();
  for (const { policy } of matching) {
    const contest = slotKeyOf(policy);
    if (contest) best.set(contest, Math.max(best.get(contest) ?? 0, specificityOf(policy.scope)));
  }
  return matching.filter(
    ({ policy }) => specificityOf(policy.scope) >= (best.get(slotKeyOf(policy)) ?? 0),
  );
}
