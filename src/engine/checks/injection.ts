import { injectionScore } from '../../detectors/injection/score.ts';
import { DEFAULT_INJECTION_THRESHOLD } from '../../model/schema/injection.ts';
import { unescapedTexts } from '../gateway/body-texts.ts';
import { someText, textPathsOf } from '../text-fields.ts';
import type { CheckLinker } from './check.ts';

/** The score stays out of the decision, where it would guide the next attempt. */
export const linkInjectionCheck: CheckLinker<'injection'> = (check, context) => {
  const { threshold = DEFAULT_INJECTION_THRESHOLD } = check;
  const paths = textPathsOf(check.fields, context);
  const isAttack = (text: string): boolean => injectionScore(text) >= threshold;
  return (state) =>
    someText(state.variables, paths, isAttack) ||
    (context.entry === 'gateway' && unescapedTexts(state, paths).some(isAttack));
};
