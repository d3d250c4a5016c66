import type { VNode } from 'preact';
import type { VersionState } from '../../../model/gateway/api.ts';
import { Badge, Notice, relative } from '../../ui/index.ts';

export interface VersionLifecycle {
  readonly state: VersionState;
  readonly effectiveAt?: string;
  readonly deprecatedAt?: string;
  readonly retirementAt?: string;
}

const TONES = { draft: 'neutral', published: 'good', deprecated: 'warn', retired: 'bad' } as const;
const DATES = new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium', timeZone: 'UTC' });

const when = (time: string): string =>
  `on ${DATES.format(new Date(time))} (${relative(Date.parse(time) - Date.now())})`;

export function State({ of }: { readonly of: VersionState }): VNode {
  return <Badge tone={TONES[of]}>{of}</Badge>;
}

/** What a consumer must know about the version, if anything. */
export function warningOf(version: VersionLifecycle): string | undefined {
  const { state, effectiveAt, deprecatedAt, retirementAt } = version;
  if (state === 'retired') return 'Every call gets 410.';
  if (state === 'draft') {
    return `It takes no calls yet.${effectiveAt ? ` It is planned to start ${when(effectiveAt)}.` : ''}`;
  }
  const sentences = [
    state === 'published' && deprecatedAt && `It will be deprecated ${when(deprecatedAt)}.`,
    retirementAt && `It retires ${when(retirementAt)}, and calls then get 410.`,
    state === 'deprecated' && 'Plan the move to a newer version.',
  ];
  return sentences.filter(Boolean).join(' ') || undefined;
}

export function LifecycleWarning({ of }: { readonly of: VersionLifecycle }): VNode | null {
  const warning = warningOf(of);
  if (!warning) return null;
  if (of.state === 'draft' || of.state === 'retired') return <p class="muted">{warning}</p>;
  const title = of.state === 'deprecated' ? 'This version is deprecated' : 'Its end is planned';
  return (
    <Notice tone="warn" title={title}>
      {warning}
    </Notice>
  );
}
