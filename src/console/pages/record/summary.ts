import type { AuditRecord } from '../../../evidence/record.ts';
import type { Consumer, WrittenExchange } from '../../../model/gateway/gateway.ts';
import type { Decision } from '../../../model/policy/decision.ts';
import { failsClosed } from '../../../model/policy/fails-closed.ts';
import type { Tone } from '../../ui/index.ts';

/** What the decisions of all entry points have in common, and what a dispatch adds. */
type Findings = Partial<
  Decision & Record<'policy' | 'quota' | 'silence' | 'delayedUntil', string | null>
>;

export interface Reason {
  readonly source: string;
  readonly effect: string;
  readonly tone: Tone;
  readonly message: string;
}

const ACTION_TONES: Readonly<Record<string, Tone>> = {
  block: 'bad',
  warn: 'warn',
  require_approval: 'warn',
};

function ruledBy({ policy, quota, silence, violations = [], faults = [] }: Findings): Reason[] {
  const reason = (source: string, effect: string, message: string): Reason[] => [
    { source, effect, message, tone: 'warn' },
  ];
  if (quota) return reason(quota, 'quota', 'The quota is used up.');
  if (silence) return reason(silence, 'silence', 'The silence is in force.');
  const isListed = [...violations, ...faults].some((one) => one.policy === policy);
  return policy && !isListed ? reason(policy, 'decided', 'This policy decided the outcome.') : [];
}

/** Why a decision came out as it did, what blocked it first. Empty for any other record. */
export function reasonsOf({ payload }: AuditRecord): Reason[] {
  const findings = (payload.decision ?? {}) as Findings;
  const { violations = [], faults = [], shadow = [], exceptions = [], delayedUntil } = findings;
  const reasons: Reason[] = [
    ...ruledBy(findings),
    ...violations.map(({ policy, action, message }) => ({
      source: policy,
      effect: action,
      tone: ACTION_TONES[action] ?? 'neutral',
      message:
        action === 'delay' && delayedUntil ? `${message} (delayed until ${delayedUntil})` : message,
    })),
    ...faults.map(
      (fault): Reason => ({
        source: fault.policy,
        effect: fault.shadow ? 'shadow fault' : `fault, ${fault.failureMode}`,
        tone: failsClosed(fault) ? 'bad' : 'warn',
        message: fault.error,
      }),
    ),
    ...shadow.map(
      ({ policy, action, message }): Reason => ({
        source: policy,
        effect: `shadow, would ${action}`,
        tone: 'info',
        message,
      }),
    ),
    ...exceptions.map(
      ({ policy, exception }): Reason => ({
        source: policy,
        effect: 'excepted',
        tone: 'info',
        message: `The exception ${exception} let this request pass.`,
      }),
    ),
  ];
  return reasons.sort((one, other) => Number(other.tone === 'bad') - Number(one.tone === 'bad'));
}

const SUMMARY_FIELDS = [
  'kind',
  'name',
  'provider',
  'validator',
  'workflow',
  'policy',
  'route',
  'reason',
  'error',
  'justification',
];

/** Who called what through the gateway. Undefined for any other record. */
export function consumerOf({ payload }: AuditRecord): string | undefined {
  const consumer = payload.consumer as Consumer | undefined;
  return (
    consumer && `${consumer.app} on ${consumer.api} ${consumer.version}, plan ${consumer.plan}`
  );
}

function callOf({ payload }: AuditRecord): string {
  const { api, version } = payload.consumer as unknown as Consumer;
  const request = payload.request as unknown as WrittenExchange | null;
  const what = request ? `${request.method} ${request.path}` : payload.route;
  return `${api} ${version} ${what ?? ''}`.trimEnd();
}

/** One line on what happened. */
export function recordSummary(record: AuditRecord): string {
  const { payload, entityType, entityId } = record;
  const [first, ...others] = reasonsOf(record);
  if (first) {
    // Beside "allow", a shadow policy's message alone would read as a block.
    const aside = /^(shadow|fault)/.test(first.effect) ? ` (${first.effect})` : '';
    const more = others.length > 0 ? ` (+${others.length})` : '';
    // The default message would make a rule that only routes or groups read as a breach.
    const isDefault = !aside && first.message === `Policy ${first.source} was violated`;
    return `${first.source}${aside}: ${isDefault ? first.effect : first.message}${more}`;
  }
  if (payload.consumer) return callOf(record);
  if (payload.decision && record.outcome === 'allow') return 'No policy was violated';
  const fields = { ...payload, ...(payload.decision as object | undefined) };
  const told = SUMMARY_FIELDS.map((name) => fields[name]).filter(
    (value) => typeof value === 'string',
  );
  return told.length > 0 ? told.join(' · ') : `${entityType} ${entityId}`;
}
