import type { VNode } from 'preact';
import { isAllowedTo, useCaller } from '../../api/caller.ts';
import { exactInteger } from '../../api/exact-json.ts';
import { Button, navigate } from '../../ui/index.ts';
import type { DryRunEntryPoint } from './examples.ts';

/** As much of an audit record as the playground reads. */
interface DecisionRecord {
  readonly action: string;
  readonly outcome?: string | null | undefined;
  readonly payload?: unknown;
}

export interface Recorded {
  readonly entry: DryRunEntryPoint;
  readonly request: object;
  readonly outcome: string;
  /** The paths of what the record does not hold as it was sent. */
  readonly hidden: readonly string[];
}

const ENTRIES: Readonly<Record<string, DryRunEntryPoint>> = {
  'decision.enforce': 'enforce',
  'decision.dispatch': 'dispatch',
};

/** In memory only: a request may hold what must not reach an address or the history. */
let waiting: Recorded | undefined;

export function takeRecorded(): Recorded | undefined {
  const taken = waiting;
  waiting = undefined;
  return taken;
}

/** A record holds a large integer as text, and its `largeIntegers` says where. */
function withIntegers(value: unknown, places: unknown): unknown {
  if (places === true) return typeof value === 'string' ? exactInteger(value) : value;
  if (!places || typeof value !== 'object' || value === null) return value;
  const inner = new Map(Object.entries(places));
  const entries = Object.entries(value).map(([key, item]) => [
    key,
    withIntegers(item, inner.get(key)),
  ]);
  return Array.isArray(value) ? entries.map(([, item]) => item) : Object.fromEntries(entries);
}

function recordedIn({ action, outcome, payload }: DecisionRecord): Recorded | undefined {
  const entry = ENTRIES[action];
  const { largeIntegers } = (payload ?? {}) as { largeIntegers?: unknown };
  const stored = withIntegers(payload ?? {}, largeIntegers) as {
    request?: { attachments?: unknown[] };
    redacted?: string[];
  };
  if (!entry || !stored.request || typeof stored.request !== 'object') return undefined;
  // A record describes attachments, but does not hold their content.
  const { attachments, ...request } = stored.request;
  const hidden = (stored.redacted ?? []).filter((path) => path.startsWith('request'));
  if (attachments?.length) hidden.push('request.attachments');
  return { entry, request, outcome: outcome ?? 'unknown', hidden };
}

/** Shows nothing unless the record holds a request that this key can try. */
export function OpenInPlayground({ record }: { readonly record: DecisionRecord }): VNode | null {
  const caller = useCaller();
  const recorded = recordedIn(record);
  if (!recorded || !isAllowedTo(caller, { roles: ['client'] })) return null;
  const open = (): void => {
    waiting = recorded;
    navigate('/playground');
  };
  return (
    <div class="row">
      <Button icon="playground" onClick={open}>
        Open in playground
      </Button>
    </div>
  );
}
