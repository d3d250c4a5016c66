import { andThen } from '../../base/awaitable.ts';
import { maskSpans, type PiiSpan } from '../../detectors/pii/spans.ts';
import { textPathsOf } from '../../model/policy/policy-reads.ts';
import { PII_KINDS, type PiiKind } from '../../model/schema/pii.ts';
import { linkMessagePii } from '../gateway/body-pii.ts';
import type { CheckLinker } from '../link-context.ts';
import type { RequestState } from '../request-state.ts';
import { piiSearch } from '../scans/pii-findings.ts';
import { soughtBy } from '../scans/scanners.ts';
import { mapTexts, someTextOrNumber } from '../text-fields.ts';
import type { CheckOutcome } from './check.ts';

/** For a mask, the finding's `data` is the request's variables, masked. */
export const linkPiiCheck: CheckLinker<'pii'> = (check, context) => {
  const search = piiSearch(soughtBy(check));
  const paths = textPathsOf(check.fields, context);
  const masks = context.policy.action.type === 'mask';
  if (context.entry === 'gateway') return linkMessagePii(search, paths, masks);
  const outcomeOf = ({ variables, piiFindings }: RequestState): CheckOutcome => {
    const kinds = new Set<PiiKind>();
    const find = (text: string, key: string): readonly PiiSpan[] => {
      const spans = piiFindings.find(search, text, key);
      for (const { kind } of spans) kinds.add(kind);
      return spans;
    };
    // A mask leaves numbers alone, since a placeholder would change their type.
    const data =
      masks && mapTexts(variables, paths, (text, key) => maskSpans(text, find(text, key)));
    if (!masks) {
      someTextOrNumber(variables, paths, (text, key) => {
        find(text, key);
        return false;
      });
    }
    return (
      kinds.size > 0 && { details: { detected: PII_KINDS.filter((one) => kinds.has(one)) }, data }
    );
  };
  return (state) =>
    andThen(state.piiFindings.prepare(search, state.variables, paths, state.port('scanPool')), () =>
      outcomeOf(state),
    );
};
