import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { PolicyCounts, PolicyInsights } from '../../../model/insights/insights.ts';
import type { Data } from '../../api/use-data.ts';
import { Card, type Column, count, Empty, Field, Loaded, Table } from '../../ui/index.ts';
import { Meter, PolicyCount, PolicyName } from './figures.tsx';
import { idleReason, matchesOf } from './readiness.ts';

interface Props {
  readonly data: Data<PolicyInsights>;
}

const FIRST_ROWS = 6;

const activityOf = (counts: PolicyCounts): number => matchesOf(counts) + counts.faulted;

export function BusiestPolicies({ data }: Props): VNode {
  return (
    <Card title="Busiest policies" description="Those that matched or faulted most often.">
      <Loaded data={data} what="the counts of the policies">
        {(insights) => <Busiest insights={insights} />}
      </Loaded>
    </Card>
  );
}

function Busiest({ insights }: { readonly insights: PolicyInsights }): VNode {
  const rows = insights.items
    .filter((one) => activityOf(one) > 0)
    .sort((one, other) => activityOf(other) - activityOf(one));
  const [busiest] = rows;
  if (!busiest) return <Empty icon="policies" title="No policy matched in this range" />;
  const name: Column<PolicyCounts> = {
    title: 'Policy',
    cell: (one) => (
      <>
        <PolicyName name={one.policy} />
        <Meter share={activityOf(one) / activityOf(busiest)} />
      </>
    ),
  };
  const results = [
    ['Violated', 'violated'],
    ['In shadow', 'shadow'],
    ['Excepted', 'excepted'],
    ['Faulted', 'faulted'],
  ] as const;
  const figures = results
    .filter(([, result]) => rows.some((one) => one[result] > 0))
    .map(
      ([title, result]): Column<PolicyCounts> => ({
        title,
        alignEnd: true,
        cell: (one) => <PolicyCount period={insights} of={one} result={result} />,
      }),
    );
  return (
    <Table
      label="Busiest policies"
      isCompact
      columns={[name, ...figures]}
      rows={rows}
      rowKey={({ policy }) => policy}
      first={FIRST_ROWS}
      step={50}
    />
  );
}

const IDLE_COLUMNS: readonly Column<PolicyCounts>[] = [
  { title: 'Policy', cell: ({ policy }) => <PolicyName name={policy} /> },
  { title: 'Why', cell: (one) => <span class="muted">{idleReason(one)}</span> },
];

export function IdlePolicies({ data }: Props): VNode {
  const [search, setSearch] = useState('');
  const enabled = data.value?.items.filter((one) => one.enabled) ?? [];
  const idle = enabled
    .filter((one) => activityOf(one) === 0)
    .sort((one, other) => other.decisions - one.decisions);
  const found = idle.filter(({ policy }) => policy.includes(search.trim().toLowerCase()));
  const filter = (idle.length > FIRST_ROWS || search) && (
    <Field
      label="Find"
      isLabelHidden
      type="search"
      placeholder="Find a policy"
      value={search}
      onChange={setSearch}
    />
  );
  const description =
    idle.length > 0
      ? `${count(idle.length)} of ${count(enabled.length)} never matched.`
      : 'Those that never matched.';
  return (
    <Card title="Idle policies" description={description} actions={filter}>
      <Loaded data={data} what="the counts of the policies">
        {() =>
          found.length > 0 ? (
            <Table
              label="Idle policies"
              isCompact
              columns={IDLE_COLUMNS}
              rows={found}
              rowKey={({ policy }) => policy}
              first={FIRST_ROWS}
              step={50}
            />
          ) : (
            <Empty
              icon="policies"
              title={search ? 'No idle policy has this name' : 'No policy is idle'}
            />
          )
        }
      </Loaded>
    </Card>
  );
}
