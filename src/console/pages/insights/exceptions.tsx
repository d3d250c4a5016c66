import type { VNode } from 'preact';
import type { PolicyInsights } from '../../../model/insights/insights.ts';
import type { CompiledException } from '../../../model/snapshot/snapshot.ts';
import { AUDITS_ALL } from '../../api/caller.ts';
import { getAll } from '../../api/client.ts';
import { useData } from '../../api/use-data.ts';
import {
  Badge,
  Card,
  type Column,
  Empty,
  Link,
  Loaded,
  Needs,
  Table,
  Time,
} from '../../ui/index.ts';
import { PolicyCount, PolicyName } from './figures.tsx';
import { DAY_MS } from './ranges.ts';

type Exception = Omit<CompiledException, 'when'> & { readonly expired: boolean };

interface Props {
  /** Undefined until they have loaded. The list does without them. */
  readonly counts: PolicyInsights | undefined;
}

const DAYS = { ahead: 14, behind: 7 };
const REFRESH_MS = 60_000;

export function ExpiringExceptions({ counts }: Props): VNode {
  return (
    <Card
      title="Exceptions about to expire"
      description={`Those of every tenant that end within ${DAYS.ahead} days, or ended in the last ${DAYS.behind}.`}
    >
      <Needs {...AUDITS_ALL}>
        <Exceptions counts={counts} />
      </Needs>
    </Card>
  );
}

function endingSoon(all: readonly Exception[]): Exception[] {
  const daysLeft = ({ expiresAt }: Exception): number =>
    (Date.parse(expiresAt) - Date.now()) / DAY_MS;
  return all
    .filter((one) => daysLeft(one) <= DAYS.ahead && daysLeft(one) >= -DAYS.behind)
    .sort(
      (one, other) =>
        Number(one.expired) - Number(other.expired) || daysLeft(one) - daysLeft(other),
    );
}

function Exceptions({ counts }: Props): VNode {
  const data = useData(
    (signal) => getAll<Exception>('/v1/exceptions', { signal }).then(endingSoon),
    [],
    REFRESH_MS,
  );
  const lifted = (name: string): VNode => {
    const policy = counts?.items.find((one) => one.policy === name);
    return (
      <p key={name}>
        <PolicyName name={name} />{' '}
        {counts && policy && (
          <span class="muted nowrap">
            excepted <PolicyCount period={counts} of={policy} result="excepted" /> in all
          </span>
        )}
      </p>
    );
  };
  const columns: Column<Exception>[] = [
    {
      title: 'Exception',
      cell: ({ name }) => (
        <Link class="insights-name" to={`/policies?exception=${encodeURIComponent(name)}`}>
          {name}
        </Link>
      ),
    },
    {
      title: 'Ends',
      cell: ({ expired, expiresAt }) => (
        <Badge tone={expired ? 'neutral' : 'warn'} icon={expired ? undefined : 'clock'}>
          {expired && 'Expired '}
          <Time at={expiresAt} />
        </Badge>
      ),
    },
    { title: 'Policies', cell: ({ policies }) => policies.map(lifted) },
    { title: 'Reason', cell: ({ reason }) => <span class="prose">{reason}</span> },
  ];
  return (
    <Loaded data={data} what="the exceptions">
      {(rows) =>
        rows.length === 0 ? (
          <Empty icon="clock" title="No exception is about to expire" />
        ) : (
          <Table
            label="Exceptions about to expire"
            columns={columns}
            rows={rows}
            rowKey={({ name }) => name}
            first={6}
            step={50}
          />
        )
      }
    </Loaded>
  );
}
