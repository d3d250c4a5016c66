// The Playground page: sends a request to the node as a dry run (dry-run.ts), and shows the
// outcome and each policy's part in it.

import './playground.css';
import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { AUDITS_ALL, denialReason, isAllowedTo, useCaller } from '../../api/caller.ts';
import { get, type Listing } from '../../api/client.ts';
import { useAction, useData } from '../../api/use-data.ts';
import { Button, Card, Empty, Loading, Notice, Page, sentence, Tabs } from '../../ui/index.ts';
import type { PolicySet } from '../policies/listing.ts';
import { usePolicies } from '../policies/use-policies.ts';
import { spaced } from '../policies/wording.ts';
import { type DryRunResult, decide, marksOf } from './dry-run.ts';
import { Editor } from './editor.tsx';
import { type DryRunEntryPoint, type ExampleDefaults, examplesFor } from './examples.ts';
import { type Recorded, takeRecorded } from './recorded.tsx';
import { Trace } from './trace.tsx';
import { DryRunVerdict } from './verdict.tsx';

const ENTRIES = [
  ['enforce', 'Agent call'],
  ['dispatch', 'Notification'],
] as const;

const asText = (request: object | undefined): string => JSON.stringify(request, null, 2);

function useExampleDefaults(): ExampleDefaults {
  const caller = useCaller();
  const providers = useData(async (signal) => {
    if (!isAllowedTo(caller, AUDITS_ALL)) return undefined;
    return get<Listing<{ name: string }>>('/v1/providers', { signal });
  }, []);
  return { tenant: caller.tenants?.[0], provider: providers.value?.items[0]?.name };
}

export function PlaygroundPage(): VNode {
  const [recorded] = useState(takeRecorded);
  const [entry, setEntry] = useState<DryRunEntryPoint>(recorded?.entry ?? 'enforce');
  const [drafts, setDrafts] = useState<Partial<Record<DryRunEntryPoint, string>>>(
    recorded ? { [recorded.entry]: asText(recorded.request) } : {},
  );
  const examples = examplesFor(entry, useExampleDefaults());
  const text = drafts[entry] ?? asText(Object.values(examples)[0]);
  return (
    <Page
      title="Playground"
      description="Try a request against the running policies. Nothing is counted, sent or recorded as a decision."
      actions={<Tabs label="Entry point" options={ENTRIES} value={entry} onChange={setEntry} />}
    >
      {recorded?.entry === entry && text === asText(recorded.request) && <Origin {...recorded} />}
      <Workspace
        key={entry}
        entry={entry}
        examples={examples}
        text={text}
        onChange={(changed) => setDrafts({ ...drafts, [entry]: changed })}
      />
      <p class="muted small">
        Moderation runs and gateway requests have no dry run on a node. Try those with{' '}
        <code>bylaw eval</code>.
      </p>
    </Page>
  );
}

function Origin({ outcome, hidden }: Recorded): VNode {
  return (
    <Notice tone="info" title={`A recorded request, whose outcome was “${spaced(outcome)}”`}>
      Here it runs with the current policies, counters and time, so the outcome may differ.
      {hidden.length > 0 && ` The record hides or leaves out: ${hidden.join(', ')}.`}
    </Notice>
  );
}

function ValidatorNote({
  entry,
  set,
}: {
  entry: DryRunEntryPoint;
  set: PolicySet | undefined;
}): VNode | null {
  const isAsked = set?.all.some(
    ({ enabled, appliesTo, check }) =>
      enabled && appliesTo.includes(entry) && check?.type === 'validator',
  );
  if (isAsked === false) return null;
  return (
    <Notice tone="info">
      {isAsked ? 'Validators are' : 'Any validators are'} really called: they see this request, and
      those calls are recorded and may be billed.
    </Notice>
  );
}

interface WorkspaceProps {
  readonly entry: DryRunEntryPoint;
  readonly examples: Readonly<Record<string, object>>;
  readonly text: string;
  readonly onChange: (text: string) => void;
}

function Workspace({ entry, examples, text, onChange }: WorkspaceProps): VNode {
  const unreadable = denialReason(useCaller(), AUDITS_ALL);
  const policies = usePolicies(!unreadable);
  const [last, setLast] = useState<{ text: string; answer: DryRunResult }>();
  const [sent, setSent] = useState<string>();
  const trial = useAction(async () => {
    setSent(text);
    setLast({ text, answer: await decide(entry, text) });
    policies.reload();
  });
  // A trace is drawn only on the policies that made it.
  const running = policies.value;
  const set = running?.snapshot === last?.answer.snapshot ? running : undefined;
  const obstacle =
    unreadable ??
    (policies.error && sentence(policies.error.message)) ??
    (running && !set ? 'The node has changed its snapshot. Decide again.' : undefined);
  const marks = useMemo(() => last && marksOf(last.answer), [last]);
  const isStale = last && (last.text !== text || trial.error);
  const pickers = Object.entries(examples).map(([title, request]) => (
    <Button key={title} kind="quiet" onClick={() => onChange(asText(request))}>
      {title}
    </Button>
  ));
  return (
    <>
      <div class="playground-bench">
        <Card title="Request">
          <div class="row playground-examples">
            <span class="muted">Examples:</span>
            {pickers}
          </div>
          <Editor
            text={text}
            onChange={onChange}
            onSubmit={trial.run}
            busy={trial.busy}
            error={sent === text ? trial.error : undefined}
          />
          <ValidatorNote entry={entry} set={running} />
        </Card>
        <Card title="Decision" description={isStale && 'For an earlier request. Decide again.'}>
          {last && marks ? (
            <DryRunVerdict answer={last.answer} marks={marks} set={set} />
          ) : (
            <Empty icon="playground" title="Nothing decided yet">
              Edit the request and press Decide, to see the outcome and each policy’s part in it.
            </Empty>
          )}
        </Card>
      </div>
      {marks &&
        (set || obstacle ? (
          <Trace marks={marks} set={set} obstacle={obstacle} />
        ) : (
          <Loading what="the policies" />
        ))}
    </>
  );
}
