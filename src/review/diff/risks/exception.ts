import type { CompiledException, CompiledPolicy } from '../../../model/snapshot/snapshot.ts';
import type { DocumentPair } from '../pairs.ts';
import { isSameCondition } from './covers.ts';
import { gatewayRules } from './gateway.ts';
import { orderRules } from './order.ts';
import { gatesIn, prerequisiteRules } from './prerequisites.ts';
import { rewriteRules } from './rewrite.ts';
import {
  type DiffSides,
  missingFrom,
  onBothSides,
  type RiskRule,
  type RiskRules,
  withNames,
} from './rule.ts';

type Sides = DiffSides<CompiledException>;

/** The risks of a policy that acts on more requests. */
const WIDER_POLICY_RULES: Readonly<Record<string, RiskRules<CompiledPolicy>>> = {
  'bypass-added': orderRules,
  'prerequisite-changed': prerequisiteRules,
  'rewrite-added': rewriteRules,
  'cache-shared': gatewayRules,
};

const NEVER = { source: 'false', lowered: { kind: 'literal', value: false } } as const;

/** In a base that does not compile, the time may be unreadable. */
const endOf = ({ expiresAt }: CompiledException): number => Date.parse(expiresAt) || 0;

const matchAlike = (one: CompiledException, other: CompiledException): boolean =>
  isSameCondition(one.when.lowered, other.when.lowered);

export const exceptionRules: RiskRules<CompiledException> = (sides) => {
  const { nowMs, policyPairs, clearance } = sides;
  const newNames = new Map(policyPairs.map(({ before, after }) => [before?.name, after?.name]));
  const renamed = ({ policies }: CompiledException): string[] =>
    policies.flatMap((name) => newNames.get(name) ?? []);
  const allows = new Set(
    sides.after.policies.flatMap(({ name, action }) => (action.type === 'allow' ? name : [])),
  );
  const gates = gatesIn({ ...sides, pairs: policyPairs });
  const cleared = new Set(
    policyPairs.filter((pair) => clearance.clears(pair)).map(({ after }) => after?.name),
  );
  const matters = (name: string): boolean => gates.has(name) || !cleared.has(name);
  /** To pass an `allow` is to face the policies after it, which weakens nothing. */
  const weakened = (exception: CompiledException): string[] =>
    endOf(exception) > nowMs
      ? exception.policies.filter((name) => !allows.has(name) && matters(name))
      : [];
  return {
    'exception-added': ({ before, after }) =>
      !before &&
      after &&
      withNames(`lets requests, until ${after.expiresAt}, pass`, weakened(after)),
    'exception-widened': onBothSides((was, is) =>
      matchAlike(is, was)
        ? withNames('now also lets requests pass', missingFrom(renamed(was), weakened(is)))
        : withNames('may let more requests pass', weakened(is)),
    ),
    'exception-extended': onBothSides(
      (was, is) =>
        endOf(is) > endOf(was) &&
        weakened(is).length > 0 &&
        `now expires later, at ${is.expiresAt}`,
    ),
    ...liftsLessRules(sides, renamed),
  };
};

/** Where an exception lifts less, its policy acts on more, which for an `allow` is the weaker way. */
function liftsLessRules(
  sides: Sides,
  renamed: (exception: CompiledException) => string[],
): Record<string, RiskRule<CompiledException>> {
  if (!sides.before.exceptions) return {};
  const policies = new Map(sides.after.policies.map((policy) => [policy.name, policy]));
  const liftedLess = ({
    before: was,
    after: is,
  }: DocumentPair<CompiledException>): CompiledPolicy[] => {
    if (!was || endOf(was) <= sides.nowMs) return [];
    const isAsWide = is && endOf(is) >= endOf(was) && matchAlike(was, is);
    return missingFrom(isAsWide ? is.policies : [], renamed(was)).flatMap(
      (name) => policies.get(name) ?? [],
    );
  };
  const rules = Object.entries(WIDER_POLICY_RULES).map(([code, rulesFor]) => {
    const ofPolicy = rulesFor({ ...sides, pairs: sides.policyPairs })[code];
    const rule: RiskRule<CompiledException> = (pair) => {
      const messages = liftedLess(pair).flatMap((policy) => {
        const message = ofPolicy?.({ before: { ...policy, when: NEVER }, after: policy });
        return message ? `${policy.name}, which ${message}` : [];
      });
      return messages[0] && `${pair.after ? 'may lift less of' : 'no longer lifts'} ${messages[0]}`;
    };
    return [code, rule] as const;
  });
  return Object.fromEntries(rules);
}
