import { isDeepStrictEqual } from 'node:util';
import type { CompiledPolicy } from '../../../model/snapshot/snapshot.ts';
import type { DocumentPair } from '../pairs.ts';
import { precedence } from './order.ts';
import { isGuarding } from './policy.ts';
import { type RiskRules, withNames } from './rule.ts';

type PolicyPair = DocumentPair<CompiledPolicy>;
type Policy = CompiledPolicy | undefined;

const masks = (policy: Policy): boolean => isGuarding(policy) && policy?.action.type === 'mask';

/** One in shadow mode is called too. */
const validatorOf = (policy: Policy): string | undefined =>
  policy?.enabled && policy.check?.type === 'validator' ? policy.check.validator : undefined;

/** A moderation runs in the order of its chain. */
const shareOrder = (one: Policy, other: Policy): boolean =>
  !!one?.appliesTo.some((entry) => entry !== 'moderate' && other?.appliesTo.includes(entry));

/** A validator that saw only masked text, and is now called before the mask. */
export const maskOrderRules: RiskRules<CompiledPolicy> = ({ before, after, pairs }) => {
  const [wasAhead, isAhead] = [precedence(before.policies), precedence(after.policies)];
  const kept = pairs.filter((pair) => masks(pair.before) && masks(pair.after));
  const callers = pairs.filter((pair) => validatorOf(pair.after) !== undefined);
  const earlierCallers = before.policies.filter((policy) => validatorOf(policy) !== undefined);
  const isUnchanged = (pair: PolicyPair): boolean => isDeepStrictEqual(pair.before, pair.after);

  const overtakes = (caller: PolicyPair, mask: PolicyPair): boolean => {
    if (!isAhead(caller.after, mask.after) || !shareOrder(caller.after, mask.after)) return false;
    if (validatorOf(caller.before) !== undefined) return wasAhead(mask.before, caller.before);
    // A policy that is renamed and edited at once looks new, so its validator tells.
    return earlierCallers.some(
      (old) => validatorOf(old) === validatorOf(caller.after) && wasAhead(mask.before, old),
    );
  };
  const isCallersDoing = (caller: PolicyPair, mask: PolicyPair): boolean =>
    isUnchanged(mask) && !isUnchanged(caller);
  return {
    'validator-unmasked': (pair) => {
      const validator = validatorOf(pair.after);
      if (validator !== undefined) {
        const passed = kept.filter((mask) => overtakes(pair, mask) && isCallersDoing(pair, mask));
        const names = passed.map((mask) => mask.after?.name ?? '');
        return withNames(
          `now sends text to the validator ${validator} before it is masked by`,
          names,
        );
      }
      if (!masks(pair.before) || !masks(pair.after)) return undefined;
      const ahead = callers.filter((one) => overtakes(one, pair) && !isCallersDoing(one, pair));
      const names = new Set(ahead.map((one) => validatorOf(one.after) ?? ''));
      return withNames('now masks text only after it is sent to the validator', [...names]);
    },
  };
};
