import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { isAllowedTo, useCaller } from '../../api/caller.ts';
import { escapeInvisible } from '../../ui/escape-invisible.ts';
import { Button, Notice, navigate } from '../../ui/index.ts';
import { type DecisionRecord, type Recorded, recordedIn } from './recorded-request.ts';
import { CopyAsTest } from './test-case.tsx';

/** In memory only: a request may hold what must not reach an address or the history. */
let waiting: Recorded | undefined;

export function takeRecorded(): Recorded | undefined {
  const taken = waiting;
  waiting = undefined;
  return taken;
}

/** The model proxy sets a field that a dry run refuses, though a test may have it. */
function forDryRun(recorded: Recorded): Recorded {
  const { toolLimitsOnly, ...request } = recorded.request;
  if (!toolLimitsOnly) return { ...recorded, request };
  const gap = 'The model proxy counted only the limits on tools. A dry run checks every limit.';
  return { ...recorded, request, gaps: [...recorded.gaps, gap] };
}

export function Gaps({ of }: { readonly of: readonly string[] }): VNode | null {
  if (of.length === 0) return null;
  return (
    <Notice tone="warn" title="The record differs from the request that was sent">
      <span class="prose">{of.map(escapeInvisible).join('\n')}</span>
    </Notice>
  );
}

/** Shows nothing unless the record holds a request. */
export function RecordActions({ record }: { readonly record: DecisionRecord }): VNode | null {
  const mayTry = isAllowedTo(useCaller(), { roles: ['client'] });
  const recorded = useMemo(() => recordedIn(record), [record]);
  if (!recorded) return null;
  const open = (): void => {
    waiting = forDryRun(recorded);
    navigate('/playground');
  };
  return (
    <>
      <Gaps of={recorded.gaps} />
      <CopyAsTest subject={recorded}>
        {mayTry && (
          <Button icon="playground" onClick={open}>
            Open in playground
          </Button>
        )}
      </CopyAsTest>
    </>
  );
}
