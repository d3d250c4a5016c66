import { injectionScore } from '../../detectors/injection/score.ts';
import { textPathsOf } from '../../model/policy/policy-reads.ts';
import { DEFAULT_INJECTION_THRESHOLD } from '../../model/schema/injection.ts';
import { fieldsInBody } from '../gateway/body-pii.ts';
import { mapUnescaped } from '../gateway/escaped-text.ts';
import { asGatewayState, SIDES } from '../gateway/state.ts';
import type { CheckLinker } from '../link-context.ts';
import type { RequestState } from '../request-state.ts';
import type { TextPath } from '../text-fields.ts';
import { someText } from '../text-fields.ts';

/** The score stays out of the decision, where it would guide the next attempt. */
export const linkInjectionCheck: CheckLinker<'injection'> = (check, context) => {
  const { threshold = DEFAULT_INJECTION_THRESHOLD } = check;
  const paths = textPathsOf(check.fields, context);
  const isAttack = (text: string): boolean => injectionScore(text) >= threshold;
  return (state) =>
    someText(state.variables, paths, isAttack) ||
    (context.entry === 'gateway' && unescapedTexts(state, paths).some(isAttack));
};

/** The values of the forms and JSON lines that these paths name, as their receiver reads them. */
function unescapedTexts(state: RequestState, paths: readonly TextPath[]): string[] {
  const texts: string[] = [];
  for (const side of SIDES) {
    const { text, escaping } = asGatewayState(state).contents[side];
    if (!escaping || fieldsInBody(paths, side).length === 0) continue;
    mapUnescaped(text, escaping, (content) => {
      texts.push(content);
      return content;
    });
  }
  return texts;
}
