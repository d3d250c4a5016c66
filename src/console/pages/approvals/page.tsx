// The Approvals page: a list of approvals by status, and a dialog (review.tsx) in which an approver
// reads a request and approves or rejects it.

import './approvals.css';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Approval } from '../../../model/guardrails/approval.ts';
import { useListing } from '../../api/use-listing.ts';
import { escapeInvisible } from '../../ui/escape-invisible.ts';
import {
  Button,
  Card,
  type Column,
  Empty,
  Notice,
  Page,
  Tabs,
  Time,
  useParameter,
} from '../../ui/index.ts';
import { PagedTable } from '../../ui/paged-table.tsx';
import { Review } from './review.tsx';
import { StatusBadge } from './status.tsx';
import { actorName, approvalHeadline, approvalReasons, excerptOf } from './wording.ts';

const REFRESH_MS = 5000;

const FILTERS = [
  ['pending', 'Waiting'],
  ['approved', 'Approved'],
  ['rejected', 'Rejected'],
  ['expired', 'Expired'],
] as const;

const COLUMNS: readonly Column<Approval>[] = [
  {
    title: 'Request',
    cell: (one) => (
      <>
        <strong class="approval-excerpt">{approvalHeadline(one)}</strong>
        <span class="approval-excerpt muted">{excerptOf(one)}</span>
      </>
    ),
  },
  {
    title: 'Why',
    cell: (one) =>
      approvalReasons(one).map(([policy, reason]) => (
        <div key={policy}>
          <span class="approval-excerpt">{reason}</span>
          <code class="muted">{policy}</code>
        </div>
      )),
  },
  {
    title: 'Asked by',
    cell: ({ requestedBy, tenant, createdAt }) => (
      <>
        <span class="approval-excerpt">
          {actorName(requestedBy)}
          {tenant && ` · ${escapeInvisible(tenant)}`}
        </span>
        <span class="muted small">
          <Time at={createdAt} />
        </span>
      </>
    ),
  },
  {
    title: 'Status',
    cell: (one) => (
      <>
        <StatusBadge of={one} />
        {one.decidedBy && <div class="muted small">by {actorName(one.decidedBy)}</div>}
      </>
    ),
  },
];

export function ApprovalsPage(): VNode {
  const [status, setStatus] = useParameter('status', 'pending');
  const data = useListing<Approval>('/v1/approvals', { status }, REFRESH_MS);
  const [open, setOpen] = useState<Approval>();
  const [decided, setDecided] = useState<Approval>();
  const close = (result?: Approval): void => {
    setOpen(undefined);
    setDecided(result);
    data.reload();
  };
  const opener: Column<Approval> = {
    title: 'Action',
    alignEnd: true,
    cell: (one) => (
      <Button onClick={() => setOpen(one)}>{one.status === 'pending' ? 'Review' : 'View'}</Button>
    ),
  };
  return (
    <Page title="Approvals" description="Requests that a policy holds until a person decides.">
      <Tabs label="Status" options={FILTERS} value={status} onChange={setStatus} />
      {decided && (
        <Notice tone="good" title={`You ${decided.status} the request`}>
          {approvalHeadline(decided)}, asked by {actorName(decided.requestedBy)}.
        </Notice>
      )}
      <Card>
        <PagedTable
          label="Approvals"
          data={data}
          columns={[...COLUMNS, opener]}
          empty={<NoApprovals status={status} />}
        />
      </Card>
      {open && <Review approval={open} onDecided={close} onClose={() => close()} />}
    </Page>
  );
}

function NoApprovals({ status }: { readonly status: string }): VNode {
  return status === 'pending' ? (
    <Empty icon="approvals" title="Nothing is waiting">
      A request appears here when a policy with the action <code>require_approval</code> holds it.
    </Empty>
  ) : (
    <Empty title={`No ${status} requests`}>They are listed for 30 days after they end.</Empty>
  );
}
