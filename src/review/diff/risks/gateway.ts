import { isDeepStrictEqual } from 'node:util';
import {
  describeScope,
  displaces,
  policiesBySlot,
  scopeCovers,
  slotKeyOf,
} from '../../../model/gateway/scope.ts';
import type { CompiledCheckOf, CompiledPolicy } from '../../../model/snapshot/snapshot.ts';
import { newHostRule } from './outbound.ts';
import { isGuarding } from './policy.ts';
import { onBothSides, type RiskRules, withNames } from './rule.ts';

type Policy = CompiledPolicy | undefined;

const tokenCheckOf = (policy: Policy): CompiledCheckOf<'oauth'> | undefined =>
  policy?.enabled && policy.check?.type === 'oauth' ? policy.check : undefined;

const sharesCache = (policy: Policy): boolean =>
  !!policy?.enabled &&
  policy.mode === 'enforce' &&
  policy.action.type === 'cache' &&
  policy.action.shared === true;

const cacheKeyOf = (policy: Policy): unknown =>
  policy?.action.type === 'cache' ? policy.action.key?.lowered : undefined;

/** What takes gateway requests away from a guard, or shows their data to someone new. */
export const gatewayRules: RiskRules<CompiledPolicy> = ({ after: head, pairs, clearance }) => {
  const contests = policiesBySlot(head.policies);
  const earlier = new Map(pairs.map(({ before, after }) => [after, before]));
  const asChecks = (pair: (typeof pairs)[number]) => ({
    ...pair,
    before: tokenCheckOf(pair.before),
    after: tokenCheckOf(pair.after),
  });
  const newHost = newHostRule(pairs.map(asChecks));
  return {
    'scope-narrowed': onBothSides(
      (was, is) =>
        isGuarding(was) &&
        !clearance.clears({ before: was, after: is }) &&
        !scopeCovers(is.scope, was.scope) &&
        `has the scope ${describeScope(is.scope)}, and no longer guards all of ${describeScope(was.scope)}`,
    ),
    'slot-displaces': ({ before: was, after: is }) => {
      if (!is) return undefined;
      const isNewTo = (old: Policy): boolean =>
        !was || !old || !displaces(was, old) || !scopeCovers(was.scope, is.scope);
      const displaced = (contests.get(slotKeyOf(is)) ?? []).filter(
        (one) =>
          displaces(is, one) &&
          isGuarding(earlier.get(one)) &&
          isNewTo(earlier.get(one)) &&
          !clearance.clears({ before: earlier.get(one), after: one }, { before: was, after: is }),
      );
      const names = displaced.map(({ name }) => name);
      return withNames(`now runs, for ${describeScope(is.scope)}, in place of`, names);
    },
    'cache-shared': ({ before: was, after: is }) => {
      if (!sharesCache(is)) return undefined;
      if (!sharesCache(was)) return "gives consumers each other's cached answers";
      const isAsNarrow =
        scopeCovers(was?.scope, is?.scope) &&
        isDeepStrictEqual(
          [was?.when?.lowered, cacheKeyOf(was)],
          [is?.when?.lowered, cacheKeyOf(is)],
        );
      return (
        !isAsNarrow && 'has a different scope, condition or key, and may share more cached answers'
      );
    },
    'new-outbound-host': (pair) => newHost(asChecks(pair)),
  };
};
