import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Approval } from '../../../model/guardrails/approval.ts';
import { ApiError, get, post } from '../../api/client.ts';
import { useAction } from '../../api/use-data.ts';
import { escapeInvisible } from '../../ui/escape-invisible.ts';
import { Button, Code, Dialog, Facts, Failure, Field, Notice, Time } from '../../ui/index.ts';
import { StatusBadge } from './status.tsx';
import { actorName, approvalHeadline, approvalReasons } from './wording.ts';

interface ReviewProps {
  readonly approval: Approval;
  readonly onDecided: (approval: Approval) => void;
  readonly onClose: () => void;
}

export function Review({ approval, onDecided, onClose }: ReviewProps): VNode {
  const [overtaken, setOvertaken] = useState<Approval>();
  const shown = overtaken ?? approval;
  const path = `/v1/approvals/${encodeURIComponent(approval.id)}`;
  const decide = async (verb: string, comment: string): Promise<void> => {
    try {
      onDecided(await post(`${path}/${verb}`, { body: comment ? { comment } : {} }));
    } catch (error) {
      if (!(error instanceof ApiError) || error.status !== 409) throw error;
      setOvertaken(await get<Approval>(path).catch(() => Promise.reject(error)));
    }
  };
  return (
    <Dialog side title={approvalHeadline(shown)} onClose={onClose}>
      <ApprovalFacts of={shown} />
      <h3>Why it needs approval</h3>
      {approvalReasons(shown).map(([policy, reason]) => (
        <div key={policy}>
          <p class="prose">{reason}</p>
          <code class="muted">{policy}</code>
        </div>
      ))}
      <h3>What is asked</h3>
      <div class="approval-request">
        <Request of={shown} />
      </div>
      {overtaken && <TooLate approval={overtaken} />}
      {shown.status === 'pending' && <DecisionForm decide={decide} />}
    </Dialog>
  );
}

function ApprovalFacts({ of }: { readonly of: Approval }): VNode {
  return (
    <Facts
      of={{
        Status: <StatusBadge of={of} />,
        'Asked by': actorName(of.requestedBy),
        Tenant: of.tenant && escapeInvisible(of.tenant),
        Asked: <Time at={of.createdAt} />,
        'Decided by': of.decidedBy && actorName(of.decidedBy),
        Decided: of.decidedAt && <Time at={of.decidedAt} />,
        Comment: of.comment && <span class="prose">{escapeInvisible(of.comment)}</span>,
        Id: <code>{of.id}</code>,
      }}
    />
  );
}

function Request({ of: { request, unreadable } }: { readonly of: Approval }): VNode {
  if (!request) {
    return (
      <Notice tone="warn" title="The request cannot be shown">
        {unreadable
          ? 'This node lacks the key that encrypted it.'
          : 'It was not kept: Settings stores no payloads, and the node has no encryption key.'}
      </Notice>
    );
  }
  const values = Object.entries(request).map(([name, value]) => [
    name,
    typeof value === 'object' ? (
      <Code
        key={name}
        value={escapeInvisible(JSON.stringify(value, null, name === 'tools' ? 0 : 2))}
      />
    ) : (
      value !== '' && <span class="prose">{escapeInvisible(String(value))}</span>
    ),
  ]);
  return <Facts of={Object.fromEntries(values)} />;
}

function TooLate({ approval: { status, decidedBy } }: { readonly approval: Approval }): VNode {
  return (
    <Notice tone="warn" title="Your choice changed nothing">
      {decidedBy
        ? `It was ${status} first, by ${actorName(decidedBy)}, and that is final.`
        : 'It expired first, so the request does not go ahead. Whoever asked must ask again.'}
    </Notice>
  );
}

interface DecisionFormProps {
  readonly decide: (verb: string, comment: string) => Promise<void>;
}

function DecisionForm({ decide }: DecisionFormProps): VNode {
  const [comment, setComment] = useState('');
  const { run, busy, error } = useAction((verb: string) => decide(verb, comment.trim()));
  return (
    <div class="stack approval-ruling">
      <Field
        label="Comment"
        rows={2}
        value={comment}
        onChange={setComment}
        hint="Optional. It is recorded, and shown to whoever asked. A decision is final."
      />
      <Failure error={error} title="Could not decide" />
      <div class="row end">
        <Button kind="danger" icon="bad" busy={busy} onClick={() => run('reject')}>
          Reject
        </Button>
        <Button kind="primary" icon="good" busy={busy} onClick={() => run('approve')}>
          Approve
        </Button>
      </div>
    </div>
  );
}
