import { pluralize } from '../../base/text.ts';
import type { TraceStep } from '../../model/policy/decision.ts';
import type { CaseFailure } from './run-tests.ts';

const MAX_TRACE_LINES = 40;

/** What differed, then the trace, as plain lines. */
export function describeCaseFailure({ step, messages, trace }: CaseFailure): string[] {
  const prefix = step === null ? '' : `step ${step}: `;
  return [...messages.map((message) => prefix + message), 'trace:', ...describeTrace(trace)];
}

/** A long trace keeps only the policies that did something. */
function describeTrace(trace: readonly TraceStep[]): string[] {
  const isQuiet = ({ result, reason }: TraceStep): boolean =>
    (result === 'passed' && reason !== 'excepted') || reason === 'evaluation_ended';
  const notable = trace.length > MAX_TRACE_LINES ? trace.filter((one) => !isQuiet(one)) : trace;
  const shown = notable.slice(0, MAX_TRACE_LINES);
  const width = Math.max(0, ...shown.map(({ policy }) => policy.length));
  const lines = shown.map(({ policy, result, reason, exception, action, error, shadow }) => {
    const why = exception ? `excepted by ${exception}` : reason;
    const details = [why, action, error, shadow && 'shadow'].filter(Boolean).join(', ');
    return `  ${policy.padEnd(width)}  ${result}${details && ` (${details})`}`;
  });
  const hidden = trace.length - shown.length;
  if (hidden > 0) lines.push(`  and ${pluralize(hidden, 'other policy', 'other policies')}`);
  return lines.length > 0 ? lines : ['  no policy is for this entry point and phase'];
}
