// A check says whether a request violates a policy. This table links each type of check to a
// closure.

import type { Check } from '../../model/schema/checks.ts';
import type { CompiledCheck } from '../../model/snapshot/snapshot.ts';
import type { CheckLinker, LinkContext } from '../link-context.ts';
import type { LinkedCheck } from './check.ts';
import { linkInjectionCheck } from './injection.ts';
import { linkOauthCheck } from './oauth.ts';
import { linkPiiCheck } from './pii.ts';
import { linkRateLimitCheck } from './rate-limit.ts';
import { linkSpendCheck } from './spend.ts';
import { linkToolsCheck } from './tools.ts';
import { linkValidatorCheck } from './validator.ts';

const CHECKS: { [Name in Check['type']]: CheckLinker<Name> } = {
  expression: ({ expression }, { linker }) => {
    const test = linker.condition(expression.lowered);
    return ({ frame }) => test(frame);
  },
  oauth: linkOauthCheck,
  pii: linkPiiCheck,
  tools: linkToolsCheck,
  injection: linkInjectionCheck,
  rate_limit: linkRateLimitCheck,
  spend: linkSpendCheck,
  validator: linkValidatorCheck,
};

export function linkCheck(check: CompiledCheck, context: LinkContext): LinkedCheck {
  const linked = (CHECKS[check.type] as CheckLinker<Check['type']>)(check, context);
  return context.override?.(linked, context.policy, 'check') ?? linked;
}
