import type { VNode } from 'preact';
import type { ReleaseStatement } from '../../../release/statement.ts';
import type { RecentReleaseList } from '../../../runtime/snapshots/recent-releases.ts';
import type { Data } from '../../api/use-data.ts';
import {
  Badge,
  Card,
  type Column,
  Empty,
  Loaded,
  Notice,
  ShortId,
  sentence,
  Table,
  Time,
} from '../../ui/index.ts';

const COLUMNS: readonly Column<ReleaseStatement>[] = [
  {
    title: 'Release',
    cell: ({ sequence, action, canary }) => (
      <span class="row">
        <strong>{sequence}</strong>
        {action && <Badge>{action}</Badge>}
        {canary && <Badge>canary {canary.percent}%</Badge>}
      </span>
    ),
  },
  {
    title: 'Snapshot',
    cell: ({ canary, snapshotId }) => <ShortId id={canary?.snapshotId ?? snapshotId} />,
  },
  {
    title: 'Commit',
    cell: ({ commit, dirty }) => (
      <>
        <ShortId id={commit} /> {dirty && <Badge tone="warn">uncommitted changes</Badge>}
      </>
    ),
  },
  { title: 'Actor', cell: ({ actor }) => actor },
  {
    title: 'Reason',
    cell: ({ justification }) => justification && <span class="prose">{justification}</span>,
  },
  { title: 'Published', cell: ({ time }) => <Time at={time} /> },
];

export function Releases({ releases }: { readonly releases: Data<RecentReleaseList> }): VNode {
  return (
    <Card
      title="Release history"
      description={
        <>
          Signed and verified. To find commits that were never published, run{' '}
          <code class="nowrap">bylaw fleet status --project .</code>
        </>
      }
    >
      <Loaded data={releases} what="the releases">
        {({ items, error }) => (
          <>
            {error && (
              <Notice tone="warn" title="Some releases are missing">
                {sentence(error)}
              </Notice>
            )}
            {items.length > 0 ? (
              <Table
                label="Releases"
                columns={COLUMNS}
                rows={items}
                rowKey={(one) => one.sequence}
                step={10}
              />
            ) : (
              <Empty title="No releases">
                Sign one with <code>bylaw publish</code>. A node that runs with{' '}
                <code>--registry</code> lists them here.
              </Empty>
            )}
          </>
        )}
      </Loaded>
    </Card>
  );
}
