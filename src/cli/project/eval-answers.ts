import { BylawError } from '../../base/errors.ts';
import { offlineIntrospection, offlineValidators } from '../../engine/offline/answers.ts';
import type { IntrospectionPort } from '../../model/gateway/gateway.ts';
import type { ValidatorPort } from '../../model/guardrails/validator.ts';
import { type CannedAnswers, CannedAnswersSchema } from '../../model/schema/canned-answers.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { validatorFor } from '../../model/validation/validate.ts';
import { findValidator } from '../validators/list.ts';

/** Reads the values of `--token TOKEN=SCOPE,SCOPE`. A token may itself end in `=`. */
export function parseTokenFlags(texts: readonly string[] | undefined): IntrospectionPort {
  const answers = texts?.map((text) => {
    const [, token = text, scopes = ''] = /^([^=]+=*)=([^=].*)$/.exec(text) ?? [];
    return [token, { active: true, scope: scopes.replaceAll(',', ' ') }];
  });
  return offlineIntrospection({ tokens: answers && Object.fromEntries(answers) });
}

/** Reads the values of `--answer NAME=DECISION`. */
export function parseAnswerFlags(
  texts: readonly string[],
  content: SnapshotContent,
): ValidatorPort {
  const canned = Object.fromEntries(
    texts.map((text) => {
      const [name = '', ...rest] = text.split('=');
      return [findValidator(name, content).name, rest.join('=')];
    }),
  );
  const [problem] = validatorFor(CannedAnswersSchema)(canned);
  if (!problem) return offlineValidators({ canned: canned as CannedAnswers });
  throw new BylawError('USAGE_ERROR', `--answer has no valid answer for ${problem.path[0]}`, {
    help: 'write NAME=allow, deny, require_approval, ambiguous or error',
  });
}
