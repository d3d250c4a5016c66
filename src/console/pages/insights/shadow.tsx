import type { VNode } from 'preact';
import { useContext } from 'preact/hooks';
import type { PolicyCounts, PolicyInsights } from '../../../model/insights/insights.ts';
import { useCaller } from '../../api/caller.ts';
import type { Data } from '../../api/use-data.ts';
import { Badge, Card, type Column, count, Empty, Loaded, Table, Time } from '../../ui/index.ts';
import { PolicyCount, PolicyName, percent, ScopeContext } from './figures.tsx';
import { obstacleOf, READY_RULE } from './readiness.ts';

type Row = PolicyCounts & { readonly obstacle: string | undefined };

const EFFECTS: Readonly<Partial<Record<PolicyCounts['action'], string>>> = {
  block: 'blocked',
  require_approval: 'held for approval',
  warn: 'warned',
  mask: 'masked',
  modify: 'modified',
  allow: 'allowed',
};

export function ShadowPolicies({ data }: { readonly data: Data<PolicyInsights> }): VNode {
  return (
    <Card title="Shadow policies" description={READY_RULE}>
      <Loaded data={data} what="the counts of the policies">
        {(insights) => <Readiness insights={insights} />}
      </Loaded>
    </Card>
  );
}

function Readiness({ insights }: { readonly insights: PolicyInsights }): VNode {
  const { tenant } = useContext(ScopeContext);
  const { tenants } = useCaller();
  // Enforcing a policy affects every tenant, and these counts may be of only some.
  const ready = tenant || tenants ? 'Ready for the tenants shown' : 'Ready to enforce';
  const rows = insights.items
    .filter(({ enabled, mode }) => enabled && mode === 'shadow')
    .map((one): Row => ({ ...one, obstacle: obstacleOf(one, insights) }))
    .sort(
      (one, other) => Number(!other.obstacle) - Number(!one.obstacle) || other.shadow - one.shadow,
    );
  if (rows.length === 0) {
    return (
      <Empty icon="policies" title="No shadow policies">
        Give a new policy <code>mode: shadow</code> to see what it would do before it does it.
      </Empty>
    );
  }
  const columns: Column<Row>[] = [
    { title: 'Policy', cell: ({ policy }) => <PolicyName name={policy} /> },
    {
      title: 'Verdict',
      cell: ({ obstacle, faulted }) =>
        obstacle ? (
          <span class="row">
            <Badge tone={faulted > 0 ? 'bad' : 'neutral'}>Not ready</Badge>{' '}
            <span class="muted">{obstacle}</span>
          </span>
        ) : (
          <Badge tone="good">{ready}</Badge>
        ),
    },
    {
      title: 'Would have',
      cell: (one) => (
        <>
          {EFFECTS[one.action] ?? 'matched'}{' '}
          <PolicyCount period={insights} of={one} result="shadow" />{' '}
          <span class="muted">
            of {count(one.decisions)}
            {one.shadow > 0 && ` (${percent(one.shadow, one.decisions)})`}
          </span>
        </>
      ),
    },
    {
      title: 'Faults',
      alignEnd: true,
      cell: (one) => <PolicyCount period={insights} of={one} result="faulted" />,
    },
    { title: 'Last match', cell: ({ lastViolatedAt: at }) => at && <Time at={at} /> },
  ];
  return (
    <Table
      label="Shadow policies"
      columns={columns}
      rows={rows}
      rowKey={({ policy }) => policy}
      first={6}
      step={50}
    />
  );
}
