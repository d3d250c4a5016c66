// The Playground page: sends a request to the node as a dry run (dry-run.ts), and shows the
// outcome and each policy's part in it. recorded.tsx brings a request from an audit record, and
// test-case.tsx copies one as a test.

import './playground.css';
import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { EntryPoint } from '../../../model/schema/policy.ts';
import { AUDITS_ALL, denialReason, useCaller } from '../../api/caller.ts';
import { useAction } from '../../api/use-data.ts';
import { escapeInvisible } from '../../ui/escape-invisible.ts';
import { Button, Card, Empty, Loading, Notice, Page, sentence, Tabs } from '../../ui/index.ts';
import type { PolicySet } from '../policies/listing.ts';
import { usePolicies } from '../policies/use-policies.ts';
import { spaced } from '../policies/wording.ts';
import { decide, marksOf, type Trial } from './dry-run.ts';
import { Editor } from './editor.tsx';
import { useExampleDefaults } from './example-defaults.ts';
import { EXAMPLES } from './examples.ts';
import { entryOf, KIND_NOTES, KINDS, kindOf, type RequestKind } from './kinds.ts';
import { Gaps, takeRecorded } from './recorded.tsx';
import type { Recorded } from './recorded-request.ts';
import { CopyAsTest } from './test-case.tsx';
import { Trace } from './trace.tsx';
import { DryRunVerdict } from './verdict.tsx';

const asText = (request: object | undefined): string =>
  escapeInvisible(JSON.stringify(request, null, 2));

export function PlaygroundPage(): VNode {
  const [recorded] = useState(takeRecorded);
  const [kind, setKind] = useState<RequestKind>(recorded ? kindOf(recorded) : 'enforce');
  const [drafts, setDrafts] = useState<Partial<Record<RequestKind, string>>>(
    recorded ? { [kind]: asText(recorded.request) } : {},
  );
  const draft = drafts[kind];
  return (
    <Page
      title="Playground"
      description="Try a request against the running policies. Nothing is counted, sent or recorded as a decision."
      actions={<Tabs label="Kind of request" options={KINDS} value={kind} onChange={setKind} />}
    >
      {recorded && draft === asText(recorded.request) && <Origin {...recorded} />}
      <Workspace
        key={kind}
        kind={kind}
        draft={draft}
        onChange={(changed) => setDrafts({ ...drafts, [kind]: changed })}
      />
    </Page>
  );
}

function Origin({ observed: { outcome }, gaps }: Recorded): VNode {
  return (
    <>
      <Notice tone="info" title={`A recorded request, whose outcome was “${spaced(outcome)}”`}>
        Here it runs with the current policies, counters and time, so the outcome may differ.
      </Notice>
      <Gaps of={gaps} />
    </>
  );
}

function OutsideCalls({
  entry,
  set,
}: {
  entry: EntryPoint;
  set: PolicySet | undefined;
}): VNode | null {
  const isAsked = set?.all.some(
    ({ enabled, appliesTo, check }) =>
      enabled && appliesTo.includes(entry) && ['validator', 'oauth'].includes(check?.type ?? ''),
  );
  if (isAsked === false) return null;
  return (
    <Notice tone="info">
      {isAsked ? 'Validators' : 'Any validators'} {entry === 'gateway' && 'and token servers '}are
      really called. A validator sees this request, and its call is recorded and may be billed.
    </Notice>
  );
}

interface WorkspaceProps {
  readonly kind: RequestKind;
  /** Without one, the editor shows the first example. */
  readonly draft: string | undefined;
  readonly onChange: (text: string) => void;
}

function Workspace({ kind, draft, onChange }: WorkspaceProps): VNode {
  const entry = entryOf(kind);
  const unreadable = denialReason(useCaller(), AUDITS_ALL);
  const policies = usePolicies(!unreadable);
  const examples = EXAMPLES[kind](useExampleDefaults(kind, policies.value));
  const text = draft ?? asText(Object.values(examples)[0]);
  const [last, setLast] = useState<Trial>();
  const [sent, setSent] = useState<string>();
  const trial = useAction(async () => {
    setSent(text);
    setLast(await decide(entry, text));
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
          {KIND_NOTES[kind] && <p class="muted small">{KIND_NOTES[kind]}</p>}
          <OutsideCalls entry={entry} set={running} />
        </Card>
        <Card title="Decision" description={isStale && 'For an earlier request. Decide again.'}>
          {last && marks ? (
            <>
              <DryRunVerdict answer={last.answer} marks={marks} set={set} />
              <CopyAsTest subject={last.subject} />
            </>
          ) : (
            <Empty icon="playground" title="Nothing decided yet">
              Edit the request and press Decide, to see the outcome and each policy’s part in it.
            </Empty>
          )}
        </Card>
      </div>
      {marks &&
        // A consumer of the gateway gets no trace.
        (entry !== 'gateway' || last?.answer.trace) &&
        (set || obstacle ? (
          <Trace marks={marks} set={set} obstacle={obstacle} />
        ) : (
          <Loading what="the policies" />
        ))}
    </>
  );
}
