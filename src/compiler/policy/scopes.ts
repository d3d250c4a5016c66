import { quote, suggest } from '../../base/text.ts';
import type { CompiledApi } from '../../model/gateway/api.ts';
import {
  describeScope,
  displaces,
  policiesBySlot,
  scopeCovers,
  scopesOverlap,
  slotKeyOf,
} from '../../model/gateway/scope.ts';
import type { Scope } from '../../model/schema/gateway-policy.ts';
import type { CompiledPolicy } from '../../model/snapshot/snapshot.ts';
import type { Declared, DocumentFinding } from '../finding.ts';
import { reportOnPrerequisite } from './prerequisites.ts';

type Policies = ReadonlyMap<string, Declared<CompiledPolicy>>;
type Apis = ReadonlyMap<string, Declared<CompiledApi>>;

/** Checks what scopes name, that no slot has a tie, and that prerequisites run where needed. */
export function checkScopes(policies: Policies, apis: Apis): void {
  const whole = [...policies.values()].filter(({ partial }) => !partial);
  const bySlot = policiesBySlot(whole.map(({ compiled }) => compiled));
  for (const declared of whole) {
    const { scope, prerequisites } = declared.compiled;
    const problem = scope && unknownPartOf(scope, apis);
    if (problem) declared.input.report(problem);
    for (const name of prerequisites) {
      const needed = policies.get(name);
      if (!needed || needed.partial) continue;
      checkPrerequisite(declared, needed.compiled, bySlot.get(slotKeyOf(needed.compiled)) ?? []);
    }
  }
  for (const slotPolicies of bySlot.values()) checkTies(slotPolicies, policies);
}

function unknownPartOf(scope: Scope, apis: Apis): DocumentFinding | undefined {
  const unknown = (part: keyof Scope, owner: string, known: Iterable<string>): DocumentFinding => ({
    code: 'unknown-scope',
    path: ['scope', part],
    message: `${owner} has no ${part} named ${quote(scope[part] ?? '')}`,
    help: suggest(scope[part] ?? '', known, `name a ${part} that is in an Api document`),
  });
  const api = apis.get(scope.api);
  if (!api) return unknown('api', 'the project', apis.keys());
  if (api.partial) return undefined;
  // Each part narrows the versions, so a plan and a route must meet in one of them.
  let versions = api.compiled.versions;
  let owner = scope.api;
  for (const part of ['version', 'plan', 'route'] as const) {
    const wanted = scope[part];
    if (wanted === undefined) continue;
    const namesIn = (one: (typeof versions)[number]): string[] =>
      part === 'version' ? [one.version] : one[`${part}s`].map(({ name }) => name);
    const having = versions.filter((one) => namesIn(one).includes(wanted));
    if (having.length === 0) return unknown(part, owner, versions.flatMap(namesIn));
    versions = having;
    owner = `${scope.api} ${having.map(({ version }) => version).join(' or ')}`;
  }
  return undefined;
}

function checkTies(slotPolicies: readonly CompiledPolicy[], policies: Policies): void {
  const holders = new Map<string, string>();
  for (const { name, scope, slot = '' } of slotPolicies) {
    const where = describeScope(scope);
    const holder = holders.get(where);
    if (holder === undefined) holders.set(where, name);
    else {
      policies.get(name)?.input.report({
        code: 'slot-tie',
        path: ['slot'],
        message: `${quote(name)} and ${quote(holder)} have the slot ${quote(slot)} and the same scope (${where})`,
        help: 'narrow the scope of one, or give it another slot so that both run',
      });
    }
  }
}

/** A policy that did not run has neither passed nor been violated, so that must not happen. */
function checkPrerequisite(
  declared: Declared<CompiledPolicy>,
  needed: CompiledPolicy,
  slotPolicies: readonly CompiledPolicy[],
): void {
  const { name, scope } = declared.compiled;
  const refuse = (cause: string, help: string): void => {
    const message = `prerequisite ${quote(needed.name)} ${cause}, where ${quote(name)} runs`;
    reportOnPrerequisite(declared, needed.name, {
      code: 'incompatible-prerequisite',
      message,
      help,
    });
  };
  if (!scopeCovers(needed.scope, scope)) {
    refuse(`is not for all of the scope ${describeScope(scope)}`, `give ${quote(name)} its scope`);
    return;
  }
  const rival = slotPolicies.find(
    (one) => displaces(one, needed) && scopesOverlap(one.scope, scope),
  );
  if (!rival) return;
  refuse(`can be replaced by ${quote(rival.name)}`, 'order the two by evaluationOrder instead');
}

/** A hit ends evaluation, so a security policy after a cache does not see every request. */
export function checkCacheOrder(ordered: readonly CompiledPolicy[], policies: Policies): void {
  const running = ordered.filter(
    ({ enabled, mode, phase, appliesTo }) =>
      enabled && mode === 'enforce' && phase === 'pre' && appliesTo.includes('gateway'),
  );
  for (const [at, cache] of running.entries()) {
    if (cache.action.type !== 'cache') continue;
    const skipped = running.find(
      (one, place) => place > at && isSecurity(one) && scopesOverlap(one.scope, cache.scope),
    );
    if (!skipped) continue;
    policies.get(cache.name)?.input.report({
      code: 'cache-before-security',
      path: ['action'],
      message: `a hit of ${quote(cache.name)} skips the security policy ${quote(skipped.name)}`,
      help: `give ${quote(cache.name)} an evaluationOrder above ${skipped.evaluationOrder}`,
    });
  }
}

function isSecurity({ category, check }: CompiledPolicy): boolean {
  return category === 'security' || check?.type === 'oauth';
}
