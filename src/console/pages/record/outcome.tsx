import type { VNode } from 'preact';
import { Badge, type Tone } from '../../ui/index.ts';

const OUTCOMES: Readonly<Partial<Record<Tone, readonly string[]>>> = {
  good: [
    'allow',
    'applied',
    'approved',
    'completed',
    'continue',
    'delivered',
    'executed',
    'sent',
    'success',
  ],
  warn: [
    'warn',
    'expired',
    'pending',
    'pending_approval',
    'quota_exceeded',
    'rate_limited',
    'require_approval',
    'timed_out',
  ],
  bad: ['block', 'blocked', 'error', 'failed', 'failure', 'refused', 'rejected'],
};

export function OutcomeBadge({ of }: { readonly of: string | null }): VNode | null {
  if (of === null) return null;
  const tone = (Object.keys(OUTCOMES) as Tone[]).find((one) => OUTCOMES[one]?.includes(of));
  return <Badge tone={tone}>{of}</Badge>;
}
