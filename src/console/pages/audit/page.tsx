// The Audit page: searches the audit trail, and opens the dialogs that verify it (verify.tsx) and
// export it (export.tsx).

import './audit.css';
import type { VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import type { AuditRecord } from '../../../evidence/record.ts';
import { useListing } from '../../api/use-listing.ts';
import { escapeInvisible } from '../../ui/escape-invisible.ts';
import {
  Button,
  Card,
  type Column,
  Empty,
  navigate,
  Page,
  Time,
  useLocation,
} from '../../ui/index.ts';
import { PagedTable } from '../../ui/paged-table.tsx';
import { RecordDialog } from '../record/dialog.tsx';
import { OutcomeBadge } from '../record/outcome.tsx';
import { recordSummary } from '../record/summary.ts';
import { ExportDialog } from './export.tsx';
import { Filters, filterIn } from './filters.tsx';
import { VerifyDialog } from './verify.tsx';

const clipped = (text: string | null): VNode | null =>
  text === null ? null : <span class="audit-value">{escapeInvisible(text)}</span>;

/** The id of a decision tells a reader nothing. */
const subjectOf = (record: AuditRecord): string =>
  record.payload.decision ? recordSummary(record) : `${record.entityType} ${record.entityId}`;

function columns(open: (record: AuditRecord) => void): Column<AuditRecord>[] {
  return [
    {
      title: 'Action',
      cell: (record) => (
        <button type="button" class="link" onClick={() => open(record)}>
          {record.action}
        </button>
      ),
    },
    { title: 'Outcome', cell: ({ outcome }) => <OutcomeBadge of={outcome} /> },
    { title: 'About', cell: (record) => clipped(subjectOf(record)) },
    { title: 'Actor', cell: ({ actorId }) => clipped(actorId) },
    { title: 'Tenant', cell: ({ tenant }) => clipped(tenant) },
    { title: 'When', cell: ({ timestamp }) => <Time at={timestamp} /> },
  ];
}

export function AuditPage(): VNode {
  const filter = filterIn(useLocation().query);
  const subject = String(new URLSearchParams(filter));
  const data = useListing<AuditRecord>('/v1/audit', filter);
  const [open, setOpen] = useState<AuditRecord | 'verify' | 'export'>();
  const close = (): void => setOpen(undefined);
  // A record links to the others about its subject.
  useLayoutEffect(close, [subject]);
  const search = (wanted: Record<string, string>): void => {
    const query = String(new URLSearchParams(wanted));
    if (query === subject) data.reload();
    else navigate(query ? `/audit?${query}` : '/audit');
  };
  const actions = (
    <>
      <Button icon="download" onClick={() => setOpen('export')}>
        Export
      </Button>
      <Button icon="audit" onClick={() => setOpen('verify')}>
        Verify
      </Button>
    </>
  );
  const description = 'What was decided and changed, newest first, in a tamper-evident chain.';
  return (
    <Page title="Audit" description={description} actions={actions}>
      <Card>
        <Filters applied={filter} onSearch={search} />
      </Card>
      <Card>
        <PagedTable
          label="Records"
          data={data}
          columns={columns(setOpen)}
          empty={<NoRecords isFiltered={subject !== ''} />}
        />
      </Card>
      {open === 'verify' && <VerifyDialog onClose={close} />}
      {open === 'export' && <ExportDialog filter={filter} onClose={close} />}
      {typeof open === 'object' && <RecordDialog record={open} onClose={close} />}
    </Page>
  );
}

function NoRecords({ isFiltered }: { readonly isFiltered: boolean }): VNode {
  return isFiltered ? (
    <Empty icon="search" title="No record matches">
      Filters match whole values, letter case included. Archived records are only in an export.
    </Empty>
  ) : (
    <Empty icon="audit" title="No records yet">
      Decisions, releases and refused keys are recorded as they happen.
    </Empty>
  );
}
