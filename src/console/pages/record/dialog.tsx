// How an audit record is shown on the Audit and Live pages: this dialog, a one-line summary
// (summary.ts) and a badge for its outcome.

import './record.css';
import type { VNode } from 'preact';
import type { AuditRecord } from '../../../evidence/record.ts';
import type { Decision } from '../../../model/policy/decision.ts';
import { AUDITS_ALL, isAllowedTo, useCaller } from '../../api/caller.ts';
import { escapeInvisible } from '../../ui/escape-invisible.ts';
import { Badge, Code, Dialog, Facts, Link, ShortId } from '../../ui/index.ts';
import { RecordActions } from '../playground/recorded.tsx';
import { policyLink } from '../policies/wording.ts';
import { OutcomeBadge } from './outcome.tsx';
import { consumerOf, type Reason, reasonsOf } from './summary.ts';

interface RecordDialogProps {
  readonly record: AuditRecord;
  readonly onClose: () => void;
}

function partsOf({
  request,
  decision,
  before,
  after,
}: AuditRecord['payload']): [string, unknown][] {
  const { tool } = (decision ?? {}) as Partial<Decision>;
  const parts = { Request: request, 'Tool call, as changed': tool, Before: before, After: after };
  return Object.entries(parts).filter(([, value]) => value);
}

const asText = (value: unknown): string => escapeInvisible(JSON.stringify(value, null, 2));

export function RecordDialog({ record, onClose }: RecordDialogProps): VNode {
  const { action, outcome, payload, onBehalfOf, entityType, entityId } = record;
  const reasons = reasonsOf(record);
  const parts = partsOf(payload);
  return (
    <Dialog
      side
      onClose={onClose}
      title={
        <>
          {action} <OutcomeBadge of={outcome} />
        </>
      }
    >
      {reasons.length > 0 && (
        <Reasons reasons={reasons} isBlocked={outcome === 'block' || outcome === 'blocked'} />
      )}
      <RecordActions record={record} />
      <Facts
        of={{
          Time: record.timestamp,
          Actor: escapeInvisible(
            record.actorId + (onBehalfOf ? `, says it acts for ${onBehalfOf.id}` : ''),
          ),
          Consumer: escapeInvisible(consumerOf(record) ?? ''),
          Tenant: escapeInvisible(record.tenant ?? ''),
          Namespace: escapeInvisible(record.namespace ?? ''),
          Subject: (
            <Link to={`/audit?${new URLSearchParams({ entityType, entityId })}`}>
              {escapeInvisible(`${entityType} ${entityId}`)}
            </Link>
          ),
          Snapshot: typeof payload.snapshot === 'string' && <ShortId id={payload.snapshot} />,
          Node: record.chainId,
        }}
      />
      {parts.map(([title, value]) => (
        <section key={title} class="stack tight">
          <h3>{title}</h3>
          <Code value={asText(value)} />
        </section>
      ))}
      {payload.payloadStored === false && (
        <p class="muted">
          The request was not stored. Set <code>audit.storePayload</code> in Settings to keep it.
        </p>
      )}
      <details open={parts.length + reasons.length === 0}>
        <summary>The whole payload</summary>
        <Code value={asText(payload)} />
      </details>
      <ChainPlace record={record} />
    </Dialog>
  );
}

function Reasons({
  reasons,
  isBlocked,
}: {
  readonly reasons: readonly Reason[];
  readonly isBlocked: boolean;
}): VNode {
  const readsPolicies = isAllowedTo(useCaller(), AUDITS_ALL);
  const isLinked = (effect: string): boolean =>
    readsPolicies && !['quota', 'silence'].includes(effect);
  return (
    <section class="stack tight">
      <h3>{isBlocked ? 'Why it was blocked' : 'What the policies found'}</h3>
      {reasons.map(({ source, effect, tone, message }) => (
        <div key={source + effect} class={`record-reason tone-${tone}`}>
          <div class="row spread">
            <strong>
              {isLinked(effect) ? <Link to={policyLink(source)}>{source}</Link> : source}
            </strong>
            <Badge tone={tone}>{effect}</Badge>
          </div>
          <p class="prose">{escapeInvisible(message)}</p>
        </div>
      ))}
    </section>
  );
}

function ChainPlace({ record }: { readonly record: AuditRecord }): VNode {
  return (
    <details class="record-place">
      <summary>Its place in the chain</summary>
      <Facts
        of={{
          Chain: record.chainId,
          Sequence: record.sequence,
          Id: <code>{record.id}</code>,
          Hash: <code>{record.entryHash}</code>,
          'Previous hash': <code>{record.prevHash}</code>,
        }}
      />
    </details>
  );
}
