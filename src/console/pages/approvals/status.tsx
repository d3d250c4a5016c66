import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Approval } from '../../../model/guardrails/approval.ts';
import { Badge } from '../../ui/index.ts';
import { timeLeft } from './wording.ts';

const URGENT_MS = 5 * 60_000;
const TONES = { approved: 'good', rejected: 'bad', expired: 'neutral' } as const;

function Countdown({ until }: { readonly until: string }): VNode {
  const [now, setNow] = useState(Date.now());
  useEffect(() => {
    const timer = setInterval(() => setNow(Date.now()), 1000);
    return () => clearInterval(timer);
  }, []);
  const ms = Date.parse(until) - now;
  const isUrgent = ms < URGENT_MS;
  return (
    <Badge tone={isUrgent ? 'warn' : 'info'} icon={isUrgent ? 'warn' : 'clock'} title={until}>
      {timeLeft(ms)}
    </Badge>
  );
}

/** How long it still waits, or how it ended. */
export function StatusBadge({ of: { status, expiresAt } }: { readonly of: Approval }): VNode {
  if (status === 'pending') return <Countdown until={expiresAt} />;
  return <Badge tone={TONES[status]}>{status}</Badge>;
}
