import type { ComponentChildren, VNode } from 'preact';
import { escapeInvisible } from '../../ui/escape-invisible.ts';
import { Badge, type Tone } from '../../ui/index.ts';

export const REFRESH_MS = 5000;

const TONES: Readonly<Record<string, Tone>> = {
  running: 'info',
  collecting: 'info',
  closing: 'info',
  completed: 'good',
  dispatched: 'good',
  failed: 'bad',
  timed_out: 'bad',
};

/** Of a run, a step or a group. */
export function Status({ of }: { readonly of: string }): VNode {
  return <Badge tone={TONES[of] ?? 'neutral'}>{of.replace('_', ' ')}</Badge>;
}

interface LinesProps {
  readonly children?: ComponentChildren;
  readonly note: string | undefined;
}

/** A value, with a quieter line below it. */
export function Lines({ children, note }: LinesProps): VNode {
  return (
    <>
      <span class="delivery-text">{children}</span>
      {note && <span class="delivery-text muted small">{escapeInvisible(note)}</span>}
    </>
  );
}

interface Owned {
  readonly tenant?: string | undefined;
  readonly namespace?: string | undefined;
}

export const TENANT_COLUMN = {
  title: 'Tenant',
  cell: ({ tenant, namespace }: Owned): VNode => (
    <Lines note={namespace}>{escapeInvisible(tenant ?? 'Not shown')}</Lines>
  ),
};
