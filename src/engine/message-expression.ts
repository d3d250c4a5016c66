import { fitText } from '../base/fit-text.ts';
import { CelError } from '../cel/error.ts';
import { Frame } from '../cel/frame.ts';
import { kindOf } from '../cel/values.ts';
import { LIMITS } from '../model/limits.ts';
import type { LinkContext } from './link-context.ts';
import { findPiiValues, maskVariables } from './masking/find-values.ts';
import type { RequestState } from './request-state.ts';

export type LinkedMessage = (state: RequestState) => string | CelError;

const EMPTY = new CelError('the message is empty');

export function linkMessage({
  policy,
  linker,
  content,
  entry,
}: LinkContext): LinkedMessage | undefined {
  if (!policy.messageExpression) return undefined;
  const evaluate = linker.value(policy.messageExpression.lowered);
  return ({ variables, frame }) => {
    // It reads a masked request, because a part of a finding could not be recognised afterwards.
    const masked = maskVariables(content, entry, variables);
    const message = frame.onSideBudget(() =>
      evaluate(masked === variables ? frame : new Frame(masked, frame.work)),
    );
    if (message instanceof CelError) return message;
    if (typeof message !== 'string') return new CelError(`expected string, got ${kindOf(message)}`);
    if (message === '') return EMPTY;
    // A finding may have a copy in a field that no pii check reads.
    const request = entry === 'dispatch' ? variables.action : variables;
    const values = masked === variables ? undefined : findPiiValues(content, entry, request);
    return fitText(values ? values.mask(message) : message, LIMITS.messageBytes, { unit: 'bytes' });
  };
}
